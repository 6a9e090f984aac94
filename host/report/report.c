/* Writes a whole result as text, CSV or JSON. */
#include "report/report.h"

#include "report/decimal.h"

void report_caption(const json_t *result, char *text, size_t size) {
    json_t *parameters = json_object_get(result, "parameters"), *value;
    const char *key, *separator = ":";
    snprintf(text, size, "%s", tree_text(parameters, "model"));
    json_object_foreach(parameters, key, value) {
        size_t used = strlen(text);
        if (json_is_number(value))
            snprintf(text + used, size - used, "%s %s %.6g", separator, key, json_number_value(value));
        if (!strcmp(key, "kinetics") || !strcmp(key, "units"))
            snprintf(text + used, size - used, "%s %s %s", separator, json_string_value(value), key);
        if (json_is_number(value)) separator = ",";
    }
}

static void write_heading(FILE *file, const json_t *result) {
    char caption[400];
    report_caption(result, caption, sizeof caption);
    fprintf(file, "wave     %s\nregion   ", caption);
    const json_t *region = json_object_get(result, "region");
    if (tree_is(region, "kind", "box"))
        fprintf(file, "%g < Re < %g, %g < Im < %g", tree_number(region, "re0"), tree_number(region, "re1"),
                tree_number(region, "im0"), tree_number(region, "im1"));
    else if (tree_is(region, "kind", "circle"))
        fprintf(file, "|lambda - (%g%+gi)| < %g", tree_number(region, "re"), tree_number(region, "im"),
                tree_number(region, "radius"));
    else
        fprintf(file, "Re > 0, %g < |lambda| < %g", tree_number(region, "inner_radius"),
                tree_number(region, "radius"));
    const json_t *range = json_object_get(result, "wavenumbers");
    if (range)
        fprintf(file, ", at the most unstable wavenumber from %g to %g", tree_number(range, "from"),
                tree_number(range, "to"));
    fprintf(file, "\nrun       evanscan %s, %s back end, tol %g\n\n", tree_text(result, "version"),
            tree_text(result, "backend"), tree_number(result, "tol"));
}

/* As many decimals as the tolerance vouches for. */
static int decimals(const json_t *result) {
    return (int)fmax(3, ceil(-log10(tree_number(result, "tol")) - 1e-9));
}

static void write_evidence(FILE *file, const json_t *half_plane) {
    if (!json_is_true(json_object_get(half_plane, "ended"))) return;
    fprintf(file,
            tree_is(half_plane, "evidence", "ripple")
                ? "         by |lambda| = %.4g the zeros have ended, and D has its high-frequency form\n"
                : "         beyond |lambda| = %.4g the frozen coefficients allow no zero\n",
            tree_number(half_plane, "examined_to"));
}

static void write_verdict(FILE *file, const json_t *result) {
    const json_t *essential = json_object_get(result, "essential"),
                 *half_plane = json_object_get(result, "half_plane");
    double unstable = tree_number(result, "unstable");
    fprintf(file, "verdict  %s: ", tree_text(result, "verdict"));
    if (unstable > 0)
        fprintf(file, "%.0f zero%s with Re lambda > 0 in this region\n", unstable, unstable > 1 ? "s" : "");
    else if (tree_number(half_plane, "zeros_outside") > 0)
        fputs("a zero with Re lambda > 0 lies outside this region\n", file);
    else if (tree_is(result, "verdict", "unstable"))
        fputs("no unstable zero in this region, but the essential spectrum is unstable\n", file);
    else if (tree_is(result, "verdict", "unknown"))
        fprintf(file, "no growing zero was found, but %s\n", tree_text(half_plane, "gap"));
    else if (tree_is(result, "verdict", "marginal"))
        fputs("a zero is on the imaginary axis to within its error\n", file);
    else if (half_plane)
        fprintf(file, "no zero with Re lambda > %.1e in the whole half-plane\n",
                tree_number(half_plane, "least_growth"));
    else
        fputs("no zero with Re lambda > 0 in this region\n", file);
    write_evidence(file, half_plane);
    if (json_object_get(result, "perturbations"))
        fprintf(file, "         for %s perturbations; --wavenumber gives the others\n",
                tree_text(result, "perturbations"));
    if (essential)
        fprintf(file, "         the essential spectrum is %s, and reaches Re lambda = %.6g%s\n",
                tree_text(essential, "verdict"),
                tree_is(essential, "verdict", "marginal") ? 0 : tree_number(essential, "growth"),
                json_object_get(essential, "weights") ? "; the verdict is in a weighted space" : "");
}

static void write_roots(FILE *file, const json_t *result) {
    int places = decimals(result);
    const json_t *parameters = json_object_get(result, "parameters");
    bool classical = json_object_get(parameters, "overdrive") && !json_object_get(parameters, "units");
    double factor = tree_number(json_object_get(result, "states"), "classical_factor");
    double largest = 0;
    TREE_EACH (root, result, "roots")
        largest = fmax(largest, hypot(tree_number(root, "re"), tree_number(root, "im")) +
                                    1e6 * tree_number(root, "error"));
    /* Fixed decimals would show nothing of tiny zeros, and too much of huge ones. */
    bool odd_units = largest > 0 && largest < 1e-4;
    TREE_EACH (root, result, "roots")
        odd_units |= hypot(tree_number(root, "re"), tree_number(root, "im")) > 1e6;
    if (classical && tree_number(parameters, "wavenumber") > 0)
        fprintf(file, "wavenumber %g in the paper's units, and %.*f in classical ones\n",
                tree_number(parameters, "wavenumber"), places,
                tree_number(json_object_get(result, "states"), "classical_wavenumber"));
    fprintf(file, "count    %.0f\n", tree_number(result, "count"));
    TREE_EACH (root, result, "roots") {
        double re = tree_number(root, "re"), im = tree_number(root, "im"),
               multiplicity = tree_number(root, "multiplicity");
        fprintf(file, odd_units ? "  %*.*e %c %.*ei" : "  %*.*f %c %.*fi", places + 4, places, re,
                im < 0 ? '-' : '+', places, fabs(im));
        fprintf(file, "   error %.1e", tree_number(root, "error"));
        if (json_object_get(root, "resonance")) fputs("   resonance", file);
        if (multiplicity > 1) fprintf(file, "   multiplicity %.0f", multiplicity);
        if (classical)
            fprintf(file, "   classical %.*f%+.*fi", places - 1, re * factor, places - 1, im * factor);
        fputs(re == 0 && im == 0 && json_object_get(result, "origin_drift") ? "   (translation)\n" : "\n",
              file);
    }
    write_verdict(file, result);
}

static void write_dispersion(FILE *file, const json_t *result) {
    const json_t *dispersion = json_object_get(result, "dispersion"),
                 *fastest = json_object_get(dispersion, "fastest");
    int places = decimals(result);
    if (fastest)
        fprintf(file, "fastest  wavenumber = %.*f   growth = %.*f   cell width = %.*f%s\n", places,
                tree_number(fastest, "wavenumber"), places, tree_number(fastest, "growth"), places - 2,
                2 * M_PI / tree_number(fastest, "wavenumber"),
                json_is_true(json_object_get(fastest, "is_peak"))
                    ? ""
                    : "   (no peak: at an end of the range or of the region)");
    TREE_EACH (hump, dispersion, "humps")
        fprintf(file, "hump     wavenumber = %.*f   growth = %.*f\n", places, tree_number(hump, "wavenumber"),
                places, tree_number(hump, "growth"));
    TREE_EACH (onset, dispersion, "onsets")
        fprintf(file, "onset    wavenumber = %.*f\n", places, json_number_value(onset));
    TREE_EACH (cutoff, dispersion, "cutoffs")
        fprintf(file, "cut-off  wavenumber = %.*f\n", places, json_number_value(cutoff));
}

/* Of a point in a study over a range of them. */
static void write_wavenumber(FILE *file, const json_t *point, int places) {
    if (json_object_get(point, "wavenumber"))
        fprintf(file, "   wavenumber = %.*f", places - 1, tree_number(point, "wavenumber"));
}

static void write_track(FILE *file, const json_t *result) {
    int places = decimals(result);
    const char *key = tree_varied(result, 0);
    fprintf(file, "events   %zu\n", json_array_size(json_object_get(result, "events")));
    TREE_EACH (event, result, "events") {
        fprintf(file, "  %-9s  %s = %.*f   lambda = %.*f + %.*fi", tree_text(event, "kind"), key, places,
                tree_number(event, "value"), places, tree_number(event, "re"), places,
                tree_number(event, "im"));
        if (tree_is(event, "kind", "crossing"))
            fprintf(file, "   unstable zeros %.0f -> %.0f", tree_number(event, "zeros_before"),
                    tree_number(event, "zeros_after"));
        write_wavenumber(file, event, places);
        fputc('\n', file);
    }
    write_dispersion(file, result);
    fprintf(file, "branches %zu\n", json_array_size(json_object_get(result, "branches")));
    TREE_EACH (branch, result, "branches") {
        const json_t *points = json_object_get(branch, "points");
        for (int end = 0; end < 2; end++) {
            const json_t *point = json_array_get(points, end ? json_array_size(points) - 1 : 0);
            fprintf(file, "  %s %s = %-9.6g (%.*f%+.*fi)", end ? "to" : "from", key,
                    tree_number(point, "value"), places, tree_number(point, "re"), places,
                    tree_number(point, "im"));
        }
        fprintf(file, ", %zu points\n", json_array_size(points));
    }
}

void report_fit(const json_t *fit, const char *x, const char *y, char formula[FORMULA_SIZE]) {
    double linear = tree_number(fit, "linear"), logarithmic = tree_number(fit, "log");
    int used = snprintf(formula, FORMULA_SIZE, "%.60s = %.4g %c %.4g * %.60s", y,
                        tree_number(fit, "constant"), linear < 0 ? '-' : '+', fabs(linear), x);
    if (logarithmic != 0)
        snprintf(formula + used, FORMULA_SIZE - used, " %c %.4g * ln(%.60s)", logarithmic < 0 ? '-' : '+',
                 fabs(logarithmic), x);
}

static void write_boundary(FILE *file, const json_t *result) {
    int places = decimals(result);
    const char *x = tree_varied(result, 0), *y = tree_varied(result, 1);
    fprintf(file, "%14s %14s %14s  %-6s %s\n", x, y, "omega", "side", "delay");
    TREE_EACH (row, result, "rows") {
        fprintf(file, "%14.*f %14.*f %14.*f  %-6s", places, tree_number(row, x), places, tree_number(row, y),
                places, tree_number(row, "omega"), tree_text(row, "side"));
        if (!isnan(tree_number(row, "delay"))) fprintf(file, " %.2f%%", 100 * tree_number(row, "delay"));
        if (json_object_get(result, "wavenumbers")) write_wavenumber(file, row, places);
        fputc('\n', file);
    }
    fputc('\n', file);
    TREE_EACH (nose, result, "noses")
        fprintf(file, "nose     %s = %.*f, %s = %.*f, omega = %.*f\n", x, places, tree_number(nose, x), y,
                places, tree_number(nose, y), places, tree_number(nose, "omega"));
    const char *side;
    json_t *fit;
    json_object_foreach(json_object_get(result, "fits"), side, fit) {
        char formula[FORMULA_SIZE];
        report_fit(fit, x, y, formula);
        fprintf(file, "%-8s %s", side, formula);
        fprintf(file, "   (%.0f points up to %.4g, rms %.2g)\n", tree_number(fit, "points"),
                tree_number(fit, "limit"), tree_number(fit, "rms"));
    }
    if (!isnan(tree_number(result, "znd_neutral")))
        fprintf(file, "znd      %s = %.*f, against which the delay is measured\n", y, places,
                tree_number(result, "znd_neutral"));
}

static void write_selftest(FILE *file, const json_t *result) {
    fprintf(file, "%-10s %-9s %-25s %8s %10s  %s\n", "back end", "status", "wave", "error", "nodes/s",
            "device");
    TREE_EACH (row, result, "rows") {
        fprintf(file, "%-10s %-9s ", tree_text(row, "backend"), tree_text(row, "status"));
        if (!tree_is(row, "status", "skipped"))
            fprintf(file, "%-25s %8.1e %10.0f  ", tree_text(row, "wave"), tree_number(row, "error"),
                    tree_number(row, "nodes_per_second"));
        fprintf(file, "%s\n", tree_text(row, "device"));
    }
    if (json_object_get(result, "jobs"))
        fprintf(file, "\n%-27s %-9s %8s  speed against cpu on %.0f threads\n", "job on cuda", "status",
                "error", tree_number(result, "threads"));
    TREE_EACH (job, result, "jobs")
        fprintf(file, "%-27s %-9s %8.1e  %.2f\n", tree_text(job, "job"), tree_text(job, "status"),
                tree_number(job, "error"), tree_number(job, "speed_against_cpu"));
}

static void write_rows(Sheet sheet, const json_t *result, const char *list) {
    sheet_begin(&sheet, result);
    TREE_EACH (row, result, list) sheet_record(&sheet, row);
}

/* The column of resonances is there only if there is one. */
static void write_root_rows(FILE *file, const json_t *result) {
    Sheet sheet = {file, FORMAT_CSV, {"re", "im", "multiplicity", "error"}, 0};
    TREE_EACH (root, result, "roots")
        if (json_object_get(root, "resonance")) sheet.columns[4] = "resonance";
    sheet_begin(&sheet, result);
    TREE_EACH (root, result, "roots") {
        char text[ROW_SIZE];
        double values[MAX_COLUMNS] = {tree_number(root, "re"), tree_number(root, "im"),
                                      tree_number(root, "multiplicity"), tree_number(root, "error"),
                                      json_object_get(root, "resonance") != NULL};
        fwrite(text, 1, sheet_format(&sheet, 0, values, text) - text, file);
    }
}

static void write_track_rows(FILE *file, const json_t *result) {
    Sheet sheet = {file, FORMAT_CSV, {"branch", tree_varied(result, 0), "re", "im"}, 0};
    sheet_begin(&sheet, result);
    TREE_EACH (branch, result, "branches")
        TREE_EACH (point, branch, "points") {
            char text[ROW_SIZE];
            double values[MAX_COLUMNS] = {tree_number(branch, "id"), tree_number(point, "value"),
                                          tree_number(point, "re"), tree_number(point, "im")};
            fwrite(text, 1, sheet_format(&sheet, 0, values, text) - text, file);
        }
}

/* The columns are the rows' own keys. */
static void write_own_columns(FILE *file, Format format, const json_t *result) {
    Sheet sheet = {file, format, {NULL}, 0};
    const char *key, **column = sheet.columns;
    json_t *value;
    json_object_foreach(json_array_get(json_object_get(result, "rows"), 0), key, value) *column++ = key;
    write_rows(sheet, result, "rows");
}

/* A system file, in the format that --system reads. */
static void write_system(FILE *file, const json_t *result) {
    sheet_comments(file, result);
    fprintf(file, "evanscan-system 1\nn %.0f\ndegree %.0f\npoints %zu\n", tree_number(result, "n"),
            tree_number(result, "degree"), json_array_size(json_object_get(result, "rows")));
    TREE_EACH (row, result, "rows")
        for (size_t i = 0; i < json_array_size(row); i++) {
            char number[DECIMAL_SIZE];
            decimal_write(number, json_number_value(json_array_get(row, i)));
            fprintf(file, "%s%c", number, i + 1 < json_array_size(row) ? ' ' : '\n');
        }
}

void report_write(FILE *file, Format format, const json_t *result) {
    bool csv = format == FORMAT_CSV;
    if (format == FORMAT_JSON) {
        json_dumpf(result, file, JSON_INDENT(1));
        fputc('\n', file);
    } else if (tree_is(result, "command", "export")) {
        write_system(file, result);
    } else if (tree_is(result, "command", "mode") || tree_is(result, "command", "profile")) {
        write_own_columns(file, format, result);
    } else if (tree_is(result, "command", "selftest")) {
        if (csv)
            write_rows(
                (Sheet){
                    file, format, {"backend", "status", "wave", "error", "nodes_per_second", "device"}, 0},
                result, "rows");
        else
            write_selftest(file, result);
    } else if (!csv) {
        write_heading(file, result);
        (tree_is(result, "command", "track")      ? write_track
         : tree_is(result, "command", "boundary") ? write_boundary
                                                  : write_roots)(file, result);
    } else if (tree_is(result, "command", "track")) {
        write_track_rows(file, result);
    } else if (tree_is(result, "command", "boundary")) {
        write_rows((Sheet){file,
                           format,
                           {tree_varied(result, 0), tree_varied(result, 1), "omega",
                            json_object_get(result, "wavenumbers") ? "wavenumber" : NULL},
                           0},
                   result, "rows");
    } else if (tree_is(result, "command", "roots")) {
        write_root_rows(file, result);
    } else {
        Sheet sheet = {file, format, {"count"}, 0};
        sheet_begin(&sheet, result);
        sheet_record(&sheet, result);
    }
}
