\name{read_maxima}
\alias{read_maxima}
\alias{block_maxima}
\alias{print.maxima}
\title{Block maxima from a file, or from daily series}
\description{
\code{read_maxima} reads a table of maxima. \code{block_maxima} takes the largest value of each
block, such as a year, from daily or finer series. Print the result to see which column was taken
for what, and give it to \code{\link{fit_maxstable}} as \code{data}.
}
\usage{
read_maxima(path, sites = NULL, na_values = NULL, lonlat = NULL,
  site = NULL, time = NULL, value = NULL, block = NULL,
  start_month = NULL, dayfirst = NULL, encoding = NULL, decimal = NULL,
  sheet = NULL, block_covariates = NULL, real_values = NULL)

block_maxima(daily, block = "year", sites = NULL, months = NULL,
  start_month = NULL, minima = FALSE, min_coverage = 0.8, window = 0,
  na_values = NULL, lonlat = NULL, site = NULL, time = NULL,
  value = NULL, dayfirst = NULL, encoding = NULL, decimal = NULL,
  sheet = NULL, block_covariates = NULL, real_values = NULL)

\method{print}{maxima}(x, \dots)
}
\arguments{
  \item{path, daily}{A CSV, TSV, xlsx, NetCDF or R data file, several files to join, a data frame,
    or a matrix with the times as row names. A table is wide, with a column for each site, or long,
    with columns for the site, the time and the value.}
  \item{sites}{A file, data frame or matrix with a row for each site: its name, coordinates and
    covariates.}
  \item{na_values}{Codes for missing values, such as \code{-9999}.}
  \item{real_values}{Values that were measured, though they look like such codes.}
  \item{lonlat}{Whether the coordinates are degrees. By default, whether they are so named.}
  \item{site, time, value}{The headings of those columns, where the contents leave a doubt.}
  \item{block}{\code{"year"}, \code{"water-year"} (from October), \code{"season"} or
    \code{"month"}. For \code{read_maxima}, the block to which a dated peak belongs.}
  \item{start_month}{Another first month for the year or the seasons.}
  \item{months}{The months to use, such as \code{6:8}. By default all.}
  \item{minima}{Whether to take minima, which are returned negated.}
  \item{min_coverage}{A block is missing at a site with data on less than this share of its days.}
  \item{window}{Maxima at most this many days apart count as one event, in \code{partitions}.}
  \item{dayfirst}{Whether 01/02/2000 is 1 February, if the dates do not show it.}
  \item{encoding, decimal, sheet}{The code page, the decimal mark and the workbook's sheet.}
  \item{block_covariates}{A file or data frame with a row for each year or block.}
  \item{x}{A result of either function.}
  \item{\dots}{Not used.}
}
\value{
A list of class \code{"maxima"}: \code{data} (a matrix of blocks by sites), \code{coord},
\code{lonlat}, \code{covariates} and \code{partitions}, and where they apply
\code{block_covariates}, \code{real_values} and \code{minima}.
}
\seealso{\code{\link{screen_maxima}}}
\examples{
if (has_maxstable_cy()) withAutoprint({
  date <- seq(as.Date("2001-01-01"), as.Date("2003-12-31"), by = "day")
  daily <- data.frame(date, A = rexp(length(date)), B = rexp(length(date)))
  block_maxima(daily, months = 6:8)$data
})
}
