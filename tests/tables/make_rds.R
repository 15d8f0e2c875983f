# Writes the .rds files beside this script: Rscript make_rds.R
plain <- data.frame(
  id = c("007", "08", "9"),
  kg = c(3.125, NA, 1.234),
  city = factor(c("None", "Zurich", "NA")),
  seen = as.Date(c("2021-03-04", "2020-02-29", "2019-12-31")),
  time = as.POSIXct(c("2021-03-04 23:30", NA, "2019-12-31 00:10"), tz = "America/New_York"),
  count = c(1L, NA, 3L),
  flag = c(TRUE, NA, FALSE),
  text = c("Zürich", NA, "x"),
  row = 1:3
)
class(plain) <- c("tbl_df", "tbl", "data.frame")
saveRDS(plain, "plain.rds")

haven <- function(values, labels) structure(values, labels = labels, class = c("haven_labelled", "vctrs_vctr", "double"))
labelled <- data.frame(n = 1:3)
labelled$sex <- haven(c(2, 1, 2), c(Male = 1, Female = 2))
labelled$age <- haven(c(30, 99, 41), c(Refused = 99))
saveRDS(labelled, "labelled.rds", compress = "xz")
