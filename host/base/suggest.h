/* "Did you mean": the known word nearest to a misspelt one. */
#pragma once
#include <stdbool.h>

typedef struct {
    const char *word, *best;
    int distance;
    char text[80];
} Suggestion;

void suggestion_offer(Suggestion *suggestion, const char *candidate);
/* "; did you mean <prefix><best>?", or nothing if no candidate was close. */
const char *suggestion_text(Suggestion *suggestion, const char *prefix);
/* Equality but for letter case, and for '-' against '_'. */
bool same_key(const char *a, const char *b);
