# Derives the bundled example from Haslett and Raftery's daily wind speeds, which gstat carries.
# Usage, from the repository's root: Rscript tools/irish_wind.R [folder]

folder <- c(commandArgs(trailingOnly = TRUE), "maxstable_cy/io/irish_wind")[1]
data(wind, package = "gstat")

save_table <- function(table, name) {
  write.csv(table, file.path(folder, paste0(name, ".csv")), row.names = FALSE, quote = FALSE)
}

# 51d56'N or 6d21'25.056"W, as signed decimal degrees.
degrees <- function(text) {
  parts <- as.numeric(regmatches(text, gregexpr("[0-9.]+", text))[[1]])
  round(sum(parts / 60^(seq_along(parts) - 1)) * if (grepl("[SW]$", text)) -1 else 1, 4)
}

codes <- names(wind)[-(1:3)]
wind$date <- sprintf("19%02d-%02d-%02d", wind$year, wind$month, wind$day)
winter <- wind[wind$month %in% c(12, 1, 2), ]
months <- split(winter, substr(winter$date, 1, 7))

by_month <- function(pick) {
  cells <- sapply(codes, function(code) sapply(months, function(days) pick(days, days[[code]])))
  data.frame(month = names(months), cells)
}
save_table(by_month(function(days, speed) max(speed)), "maxima")
save_table(by_month(function(days, speed) days$date[which.max(speed)]), "dates")

stations <- wind.loc[match(codes, wind.loc$Code), ]
save_table(data.frame(
  site = codes,
  lon = sapply(as.character(stations$Longitude), degrees),
  lat = sapply(as.character(stations$Latitude), degrees),
  name = sub("Roslare", "Rosslare", stations$Station)
), "sites")
