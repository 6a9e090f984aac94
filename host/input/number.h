/* Numbers as people and their programs write them. The command never leaves the C locale. */
#pragma once
#include "plan.h"

#include <stdbool.h>

/* The whole text is a finite decimal number; the exponent may start with Fortran's d or Mathematica's *^. */
bool number_real(const char *text, double *value);
/* Also 0.1+2i, (0.1+2j), 2i, 1 - 2*I and 1 + 2im. `imaginary` tells whether there was an imaginary part. */
bool number_complex(const char *text, Point *value, bool *imaginary);
/* Whether the text is like 1,234 or 1.234, in which the mark could separate thousands. */
bool number_could_be_thousands(const char *text, char mark);
