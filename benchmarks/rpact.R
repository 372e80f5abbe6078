# Prints the best of three times, in seconds a trial, for the survival trial of benchmarks/speed.py, and its power.
suppressMessages(library(rpact))
trials <- 5000
design <- getDesignGroupSequential(informationRates = c(1, 2, 3) / 3, typeOfDesign = "asOF", alpha = 0.025)
simulate <- function() getSimulationSurvival(
  design, median2 = 150, hazardRatio = 0.7, directionUpper = FALSE, accrualTime = 0, accrualIntensity = 1,
  maxNumberOfSubjects = 300, plannedEvents = c(70, 140, 210), maxNumberOfIterations = trials, seed = 1
)
power <- simulate()$overallReject
cat(min(replicate(3, system.time(simulate())[["user.self"]])) / trials, power, "\n")
