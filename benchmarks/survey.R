# The area stage in R's survey package: Rscript survey.R DATA OUT C01,C02,...
# It prints the seconds that the estimates took, which leaves out reading the file and building the design.
suppressMessages(library(survey))
arguments <- commandArgs(trailingOnly = TRUE)
records <- read.csv(file.path(arguments[1], "sample.csv"), colClasses = "numeric")
design <- svrepdesign(
  data = records[grep("^(AREA|C)", names(records))], weights = records$WEIGHT,
  repweights = as.matrix(records[paste0("WEIGHT", 1:80)]),
  type = "other", scale = 4 / 80, rscales = rep(1, 80), mse = TRUE, combined.weights = TRUE
)
names <- strsplit(arguments[3], ",")[[1]]
tables <- list()
seconds <- system.time(
  # Taking each area's subset once is several times quicker than svyby for each characteristic.
  for (area in unique(records$AREA)) {
    inside <- design[records$AREA == area, ]
    for (name in names) {
      totals <- svytotal(reformulate(sprintf("factor(%s)", name)), inside)
      tables[[length(tables) + 1]] <- data.frame(
        characteristic = tolower(name), area = area, item = sub(".*\\)", "", names(coef(totals))),
        estimate = as.numeric(coef(totals)), se = as.numeric(SE(totals))
      )
    }
  }
)[["elapsed"]]
write.csv(do.call(rbind, tables), file.path(arguments[2], "survey.csv"), row.names = FALSE)
cat(seconds, "\n")
