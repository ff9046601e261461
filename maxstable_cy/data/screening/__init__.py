"""What looks wrong in well-formed maxima. docs/math/screening.md explains each test.

Each test has its own share of a 5% chance of a false finding in a whole data set, however many
sites and blocks that has. Nothing here changes the data or fits a model.
"""
