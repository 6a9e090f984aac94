/* Turns a coefficient table into a plan.
 *
 * G is polynomial in lambda, so a step's transfer matrix is a power series in lambda whose coefficients all
 * nodes share. The host integrates that series once, in small Runge-Kutta substeps that eight probe nodes
 * choose. A step then spans as many substeps as truncation and rounding allow, however stiff the modes that
 * die out. */
#pragma once
#include "model/table.h"
#include "simd.h"

/* The part of a plan that needs no integration. The reference back end uses no more. */
Plan planner_outline(const Table *table, int k, double radius, double accuracy);
/* Adds the steps. */
evs_status planner_fill(Plan *plan, const Table *table, double accuracy, const Simd *simd, Fault *fault);
void planner_free(Plan *plan);
