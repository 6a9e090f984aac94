/* Compares keys loosely, and finds the one that a misspelt word was meant to be. */
#include "base/suggest.h"

#include <stdio.h>
#include <string.h>

enum { LONGEST = 40 };

/* Not tolower, which follows the locale. */
static int fold(char letter) {
    if (letter >= 'A' && letter <= 'Z') return letter - 'A' + 'a';
    return letter == '-' ? '_' : letter;
}

bool same_key(const char *a, const char *b) {
    while (*a && fold(*a) == fold(*b)) a++, b++;
    return !*a && !*b;
}

static int least(int a, int b) {
    return a < b ? a : b;
}

/* Edit distance in which swapping two neighbours is one edit. */
static int edits(const char *a, const char *b) {
    int rows = (int)strnlen(a, LONGEST), columns = (int)strnlen(b, LONGEST);
    int cost[LONGEST + 1][LONGEST + 1] = {{0}};
    for (int i = 0; i <= rows; i++) cost[i][0] = i;
    for (int j = 0; j <= columns; j++) cost[0][j] = j;
    for (int i = 1; i <= rows; i++)
        for (int j = 1; j <= columns; j++) {
            int best = least(cost[i - 1][j], cost[i][j - 1]) + 1;
            best = least(best, cost[i - 1][j - 1] + (fold(a[i - 1]) != fold(b[j - 1])));
            if (i > 1 && j > 1 && fold(a[i - 1]) == fold(b[j - 2]) && fold(a[i - 2]) == fold(b[j - 1]))
                best = least(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    return cost[rows][columns];
}

void suggestion_offer(Suggestion *suggestion, const char *candidate) {
    size_t length = strlen(suggestion->word);
    int distance = edits(suggestion->word, candidate);
    if (length >= 3 && !strncmp(suggestion->word, candidate, length)) distance = least(distance, 1);
    if (distance > (int)(length + 1) / 3) return;
    if (!suggestion->best || distance < suggestion->distance) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

const char *suggestion_text(Suggestion *suggestion, const char *prefix) {
    if (!suggestion->best) return "";
    snprintf(suggestion->text, sizeof suggestion->text, "; did you mean %s%s?", prefix, suggestion->best);
    return suggestion->text;
}
