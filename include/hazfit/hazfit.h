/* All of libhazfit's interface. */
#ifndef HAZFIT_HAZFIT_H
#define HAZFIT_HAZFIT_H

#include <hazfit/check.h>
#include <hazfit/context.h>
#include <hazfit/data.h>
#include <hazfit/fit.h>
#include <hazfit/model.h>
#include <hazfit/options.h>
#include <hazfit/predict.h>
#include <hazfit/report.h>
#include <hazfit/residuals.h>
#include <hazfit/scan.h>
#include <hazfit/select.h>
#include <hazfit/simulate.h>
#include <hazfit/states.h>
#include <hazfit/status.h>

#endif
