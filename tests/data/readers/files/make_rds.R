# Writes the rds files here. Run it in this folder, in a UTF-8 locale.
trial <- read.csv("trial.csv", na.strings = "", encoding = "UTF-8",
                  colClasses = c(site = "character", STARTDT = "Date", ADT = "Date"))
trial$arm <- factor(trial$arm, levels = rev(unique(trial$arm)))
saveRDS(trial, "trial.rds")

kinds <- data.frame(
  count = 1:3,
  whole = c(1L, NA, 3L),
  flag = c(TRUE, NA, FALSE),
  text = c("NA", NA, iconv("é", "UTF-8", "latin1")),
  late_text = as.character(c(100000, NA, 0.1 + 0.2)),
  grade = factor(c("10", NA, "2"), levels = c("2", "10")),
  day = as.Date(c("1969-12-31", NA, "2020-02-29")),
  midnight = as.POSIXct(c("2020-07-01", NA, "2020-01-01"), tz = "Asia/Tokyo"),
  wait = as.difftime(c(1, NA, 2.5), units = "weeks")
)
kinds$sex <- structure(c(1, 9, -2), label = "Sex at birth", labels = c(Male = 1, Female = 2),
                       na_values = 9, na_range = c(-Inf, -1),
                       class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double"))
# bit64 keeps an integer's bytes in a double: 2^53 + 1, NA and 5.
bytes <- as.raw(c(0, 32, 0, 0, 0, 0, 0, 1, 128, rep(0, 7), rep(0, 7), 5))
kinds$id <- structure(readBin(bytes, "double", 3, endian = "big"), class = "integer64")
kinds$pair <- matrix(1:6, 3)
kinds$never <- structure(c(0, Inf, 1), class = "Date")
saveRDS(kinds, "kinds.rds", compress = "xz")

saveRDS(structure(list(time = 1:2e9), class = "data.frame", row.names = c(NA, -2000000000L)),
        "endless.rds")
saveRDS(function() stop("never run"), "function.rds", compress = "bzip2")
