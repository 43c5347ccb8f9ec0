/* Seasonal means, and an autoregression of what is left on near lags, seasonal lags and running
 * means: the model, its fit and its forecasts. */
#pragma once
#include "ar_fit.c"
#include "ar_forecast.c"
