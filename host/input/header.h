/* What the name of a column says about lambda. */
#pragma once

typedef enum {
    ROLE_REAL,
    ROLE_IMAGINARY,
    ROLE_WHOLE,
    ROLES,
    ROLE_UNKNOWN = ROLES,
    ROLE_POLAR,          /* a modulus or an angle, which is no part of re,im */
    ROLE_LIKE_IMAGINARY, /* the imaginary part of something else, such as omega_i */
} Role;

/* Knows re, Real part, Re(lambda), lambda_im, lambda_i and the like. */
Role role_of(const char *name);
