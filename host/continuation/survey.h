/* A search for neutral points along straight lines through a family. */
#pragma once
#include "continuation/neutral.h"

/* The line along `axis` on which the other coordinate is `other`. */
typedef struct {
    int axis;
    double other;
} SurveyLine;

/* Parts of the lines on which no wave or no count could be had. */
typedef struct {
    int count;
    Fault reason;       /* for the last of them */
    LIST(Fault) pieces; /* neutral points and parts of curves that could not be solved for */
} Gaps;

static inline void gaps_free(Gaps *gaps) {
    free(gaps->pieces.at);
}

/* Notes a piece that merely found no answer, and raises anything worse. */
evs_status gaps_note(Gaps *gaps, const Outcome *outcome, const char *piece, Fault *fault);

/* Adds the neutral points of each line in turn. */
evs_status survey_lines(Family *family, const SurveyLine *lines, size_t count, Neutrals *found, Gaps *gaps,
                        Fault *fault);
/* The same for one line, which is surveyed only as far as it is first found to be unstable. */
evs_status survey_until_unstable(Family *family, const SurveyLine *line, Neutrals *found, Gaps *gaps,
                                 Fault *fault);
