# Write rpact's efficacy boundaries to rpact_boundaries.csv. Run it in this folder.

suppressMessages(library(rpact))

PLANNED <- 400
TYPES <- c(obrien_fleming = "asOF", pocock = "asP")

# Looks that end on the plan or short of it: rpact spends by its own function.
on_plan <- function(type, alpha, sides, events) {
  getDesignGroupSequential(
    typeOfDesign = type, alpha = alpha, sided = sides, tolerance = 1e-10,
    informationRates = unique(c(events, PLANNED)) / PLANNED
  )
}

# A final look off the plan: rpact's analysis revises the design by its own rule for over- and
# under-running. The z statistics are too small to stop the trial, and play no other part.
off_plan <- function(type, alpha, sides, events) {
  design <- getDesignGroupSequential(
    typeOfDesign = type, alpha = alpha, sided = sides, kMax = length(events), tolerance = 1e-10
  )
  data <- getDataset(
    overallEvents = events, overallLogRanks = rep(0.1, length(events)),
    overallAllocationRatios = rep(1, length(events))
  )
  shortfall <- if (max(events) < PLANNED) PLANNED - max(events) + 1
  suppressMessages(getAnalysisResults(
    design, data, maxInformation = PLANNED, informationEpsilon = shortfall
  ))$.design
}

cases <- list(
  list(events = c(200, 400), final = TRUE),
  list(events = c(133, 267, 400), final = TRUE),
  list(events = c(120, 170, 260, 330, 400), final = TRUE),
  list(events = 210, final = FALSE),
  list(events = c(210, 305), final = FALSE),
  list(events = c(210, 431), final = TRUE),
  list(events = c(150, 290, 520), final = TRUE),
  list(events = c(210, 377), final = TRUE),
  list(events = c(150, 290, 350), final = TRUE)
)
levels <- list(c(0.025, 1), c(0.005, 1), c(0.1, 1), c(0.05, 2), c(0.2, 2))

rows <- list()
for (spending in names(TYPES)) for (level in levels) for (case in cases) {
  make <- if (case$final && max(case$events) != PLANNED) off_plan else on_plan
  design <- make(TYPES[[spending]], level[1], level[2], case$events)
  joined <- function(x) paste(sprintf("%.12g", x[seq_along(case$events)]), collapse = " ")
  rows[[length(rows) + 1]] <- data.frame(
    spending, alpha = level[1], sides = level[2], planned = PLANNED, events = joined(case$events),
    final = as.integer(case$final), z = joined(design$criticalValues),
    boundary = joined(level[2] * design$stageLevels), spent = joined(design$alphaSpent)
  )
}

file <- file("rpact_boundaries.csv", "w")
writeLines(paste0("# ", R.version.string, ", rpact ", packageVersion("rpact")), file)
write.csv(do.call(rbind, rows), file, row.names = FALSE, quote = FALSE)
close(file)
