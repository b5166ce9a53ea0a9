/* Finds the ramps on which two allocators earn two given scores. */
#ifndef CALIBRATE_H
#define CALIBRATE_H

#include "driver/run/plan.h"

/* Each target reads FILE.c=SCORE. Writes a rules file, or gives up with the reason. */
_Noreturn void calibrate(Settings settings, const char *const targets[2], const char *output);

#endif
