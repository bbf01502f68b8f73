library(testthat)
library(hazfit)

if (hazfit_available()) test_check("hazfit") else message("The program hazfit was not found, so no test was run.")
