library(testthat)
library(motes)

if (nzchar(Sys.which("motes-server"))) test_check("motes")
