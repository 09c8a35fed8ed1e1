# Makes the synthetic samples in this folder, and what R gstat computes from them: run `Rscript make.R` here.
# The files were made with R 4.2.2 and gstat 2.1-0.
suppressMessages(library(gstat))
# gstat warns at every third angle that it follows GSLIB's convention, which is the one wanted here.
vgm <- function(...) suppressWarnings(gstat::vgm(...))
set.seed(1, kind = "Mersenne-Twister", normal.kind = "Inversion")

save <- function(table, name) {
  numbers <- vapply(table, is.double, TRUE)
  table[numbers] <- lapply(table[numbers], signif, 11)
  write.csv(table, paste0(name, ".csv"), row.names = FALSE, quote = FALSE, na = "nan")
}
scatter <- function(count, extent) {
  as.data.frame(lapply(extent, function(size) round(runif(count, 0, size), 3)))
}
assay <- function(points) {
  points$v <- round(exp(sin(points$x / 25) + points$y / 150 + rnorm(nrow(points), 0, 0.4)), 3)
  points
}

extents <- list("2d" = c(x = 200, y = 160), "3d" = c(x = 200, y = 160, z = 40))
samples <- lapply(extents, function(extent) assay(scatter(120, extent)))
targets <- lapply(extents, function(extent) scatter(12, 1.1 * extent))
places <- list("2d" = ~ x + y, "3d" = ~ x + y + z)
for (space in names(extents)) {
  save(samples[[space]], paste0("synthetic_samples_", space))
  save(targets[[space]], paste0("synthetic_targets_", space))
}

# gstat takes the exponential and Gaussian models' scales, not their practical ranges. It counts a dip from 0 to 360,
# and takes the shorter ranges as shares of the longest. It has no cubic model.
flat <- c(166, 0.4)
dipping <- c(30, 340, 15, 0.5, 0.2)
models <- list(
  "2d" = list(
    spherical = vgm(0.8, "Sph", 90, 0.2, anis = flat),
    exponential = vgm(0.8, "Exp", 90 / 3, 0.2, anis = flat),
    gaussian = vgm(0.8, "Gau", 90 / sqrt(3), 0.2, anis = flat),
    nested = vgm(0.5, "Sph", 150, anis = flat, add.to = vgm(0.3, "Exp", 30 / 3, 0.2, anis = c(40, 0.8)))
  ),
  "3d" = list(
    spherical = vgm(0.8, "Sph", 120, 0.2, anis = dipping),
    exponential = vgm(0.8, "Exp", 120 / 3, 0.2, anis = dipping),
    gaussian = vgm(0.8, "Gau", 120 / sqrt(3), 0.2, anis = dipping),
    nested = vgm(0.5, "Sph", 120, anis = dipping, add.to = vgm(0.3, "Exp", 60 / 3, 0.2, anis = c(100, 10, 0, 0.5, 0.5)))
  )
)

kriging <- trends <- values <- NULL
for (space in names(extents)) {
  linear <- update(places[[space]], v ~ .)
  kinds <- list(simple = list(v ~ 1, beta = 2), ordinary = list(v ~ 1), universal = list(linear))
  # gstat searches by plain distance, whatever the model's anisotropy.
  searches <- list(all = list(), nearest = list(nmax = 10), radius = list(maxdist = 18))
  for (model in names(models[[space]])) {
    given <- list(locations = places[[space]], data = samples[[space]], model = models[[space]][[model]])
    for (kind in names(kinds)) for (search in if (model == "nested") names(searches) else "all") {
      # So few samples lie within the radius that they fix no trend.
      if (kind == "universal" && search == "radius") next
      kriger <- do.call(gstat, c(list(formula = kinds[[kind]][[1]]), kinds[[kind]][-1], given, searches[[search]]))
      found <- predict(kriger, targets[[space]], debug.level = 0)
      kriging <- rbind(kriging, data.frame(space, model, kind, search, estimate = found$var1.pred, variance = found$var1.var))
    }
    found <- predict(do.call(gstat, c(list(formula = linear), given)), targets[[space]], BLUE = TRUE, debug.level = 0)
    trends <- rbind(trends, data.frame(space, model, trend = found$var1.pred))
    for (step in 1:8) {
      lag <- round(runif(3, -1, 1) * c(40, 40, if (space == "3d") 12 else 0), 2)
      size <- sqrt(sum(lag^2))
      gamma <- variogramLine(given$model, dist_vector = size, dir = lag / size)$gamma
      values <- rbind(values, data.frame(space, model, x = lag[1], y = lag[2], z = lag[3], gamma))
    }
  }
}
save(kriging, "kriging")
save(trends, "trends")
save(values, "model_values")

experimental <- function(space, direction, ...) {
  found <- variogram(v ~ 1, places[[space]], samples[[space]], boundaries = seq(0, 96, 12), ...)
  data.frame(space, direction, pairs = as.integer(found$np), distance = found$dist, gamma = found$gamma)
}
save(rbind(
  experimental("2d", "all"),
  experimental("2d", "76", alpha = 76, tol.hor = 20),
  experimental("2d", "166", alpha = 166, tol.hor = 20),
  experimental("3d", "all")
), "variograms")

# Blocks of 20 by 12 by 8, turned 30 degrees clockwise, as 4 by 4 by 2 points of equal weight. Given a size in place of
# the points, gstat would take Gauss points.
blocks <- NULL
turned <- function(points) transform(points, x = x * cospi(1 / 6) + y * sinpi(1 / 6), y = y * cospi(1 / 6) - x * sinpi(1 / 6))
for (space in names(extents)) {
  axes <- names(extents[[space]])
  points <- turned(expand.grid(list(x = 20 * (1:4 - 2.5) / 4, y = 12 * (1:4 - 2.5) / 4, z = c(-2, 2))[axes]))
  centres <- turned(expand.grid(list(x = 20 * (1:3 - 0.5), y = 12 * (1:2 - 0.5), z = 10 + 8 * (1:2 - 0.5))[axes]))
  centres <- transform(centres, x = x + 60, y = y + 70)
  kinds <- list(simple = list(v ~ 1, beta = 2), ordinary = list(v ~ 1), universal = list(update(places[[space]], v ~ .)))
  for (model in names(models[[space]])) for (kind in names(kinds)) {
    given <- list(locations = places[[space]], data = samples[[space]], model = models[[space]][[model]])
    for (search in if (model == "nested") c("all", "nearest") else "all") {
      kriger <- do.call(gstat, c(list(formula = kinds[[kind]][[1]]), kinds[[kind]][-1], given, searches[[search]]))
      found <- predict(kriger, centres, block = points, debug.level = 0)
      blocks <- rbind(blocks, data.frame(space, model, kind, search, estimate = found$var1.pred, variance = found$var1.var))
    }
  }
}
save(blocks, "block_kriging")
