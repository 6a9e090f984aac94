/* The file readers, on files as people save them and on seeded mutations of those. FUZZ_ROUNDS lengthens the
 * run. */
#include "support.h"

#include "input/config.h"
#include "input/points.h"
#include "input/system_file.h"
#include "report/decimal.h"

static Lines open_text(const char *text, size_t size) {
    Lines lines;
    Fault fault = {0};
    assert_int_equal(lines_adopt(&lines, fmemopen((void *)text, size, "r"), "file", &fault), EVS_OK);
    return lines;
}

static evs_status read_points(const char *text, size_t size, PointList *points, Fault *fault) {
    SCOPED_BY(lines_close) Lines lines = open_text(text, size);
    return points_read(&lines, points, fault);
}

static const char *const POINT_FILES[] = {
    "re,im\n0.1,2\n0.001,-3\n",
    "0.1,2\n1e-3,-3",
    "\xef\xbb\xbfRE,Im\r\n0.1,2\r\n\r\n1d-3,-3\r\n",
    "0.1 2\r.001   -3.\r",
    "My scan, run 5\n\nreal\timag\n0.1\t2\n1.0D-03\t-3\n",
    "A title\n0.1,2\n0.001,-3\n",
    "sep=;\nRe(\xce\xbb);Im(\xce\xbb);\n0,1;2;\n0,001;-3;\n;;\n",
    "0,1\t2\n0,001\t-3\n",
    "\"re\",\"im\"\n\"0,1\",\"2\"\n\"0,001\",\"-3\"\n",
    "0.1+2i\n1e-3-3i\n",
    "lambda\n(0.1+2j)\n (1.0e-03-3.0e+00j)\n",
    "   0.1000 + 2.0000i\n   0.0010 - 3.0000i\n",
    "# im re\n2 0.1 # first\n% note\n-3 0.001\n",
    ",im,re\n0,2,0.1\n1,-3,0.001\n",
    "# tol = 1e-06\nre,im,log_abs,arg\n0.1,2,-inf,0\n0.001,-3,4,1\n",
    "0.1,\t2\n0.001,\302\240\342\210\2223\n",
    "0.1, 2;\n0.001, -3;\n",
    "2024 scan\nre,im\n0.1,2\n0.001,-3\n",
    "lambda_i,lambda_r\n2,0.1\n-3,0.001\n",
    "# Im(lambda) Re(lambda)\n2 0.1\n-3 0.001\n",
    " (0.1,2.0) (1.0D-3,-3.)\n",
    "lambda\n\"(0.1,2.0)\"\n\"(0.001,-3)\"\n",
    "0.1 + 2.0im\n0.001 - 3.0im\n",
    "[0.1 + 2.0im, 0.001 - 3.0im]\n",
    "{0.1, 2.}\n{1.*^-3, -3}\n",
    "{{0.1`, 2.`15.95},\n {1.`*^-3, -3}\n}\n",
    "{0.1 + 2.*I, 1.*^-3 - 3 I}\n",
};

static void expect_points(const char *text, size_t size) {
    SCOPED PointList points = {0};
    Fault fault = {0};
    EXPECT(!read_points(text, size, &points, &fault) && points.count == 2, "%s: %s", text, fault.text);
    EXPECT(from_point(points.at[0]) == 0.1 + 2 * I && from_point(points.at[1]) == 0.001 - 3 * I,
           "%s is misread", text);
}

TEST(points_in_every_dress) {
    for (size_t i = 0; i < LENGTH(POINT_FILES); i++) expect_points(POINT_FILES[i], strlen(POINT_FILES[i]));
    for (int variant = 0; variant < 8; variant++) {
        size_t unit = variant & 1 ? 4 : 2, marked = variant >> 2,
               size = (strlen(POINT_FILES[0]) + marked) * unit;
        char wide[128] = {0};
        for (size_t i = 0; i < size; i++) {
            unsigned code = i / unit < marked ? 0xfeff : (unsigned)POINT_FILES[0][i / unit - marked];
            wide[i] = (char)(code >> 8 * (variant & 2 ? unit - 1 - i % unit : i % unit));
        }
        expect_points(wide, size);
    }
}

TEST(doubtful_points_are_refused_with_their_line) {
    static const char *const BAD[][2] = {
        {"abs,arg\n1,2\n", "line 1: the header 'abs,arg'"},
        {"# r theta\n1 2\n", "line 1: the header"},
        {"omega_i;omega_r\n1;2\n", "line 1: the header"},
        {"{1, 2, 3}\n", "3 real numbers"},
        {"{0.1,\n 2}\n", "line 1"},
        {"{0.1, x}\n1,2\n", "line 1"},
        {"0,1,2,5\n", "line 1: 4 columns"},
        {"re,im\n0,1,2\n", "line 2: the row has 3 columns"},
        {"1,2\n3\n", "line 2"},
        {"1,2x\n3,4\n", "line 1: column 2 holds '2x'"},
        {"O.1,2\n3,4\n", "line 1"},
        {"nan,nan\n3,4\n", "line 1"},
        {"1,2\nre,im\n", "line 2"},
        {"1,000\t2\n", "thousands"},
        {"1.234;0,5\n", "thousands"},
        {"re,im\n", "no points"},
        {"1+2i,3\n", "complex"},
        {"1e999,0\n", "finite"},
        {"0x10,0\n", "finite"},
        {"imm,re\n1,2\n", "did you mean re,im"},
        {"re,im\n1,\n", "line 2"},
        {"re,im\n,1\n", "line 2"},
        {"0,1 2,5\n", "line 1"},
        {"lambda\n0,5\n", "semicolons"},
        {"1,(3)\n", "'(3)'"},
        {"re,im\n#DIV/0!,1\n1,2\n", "line 2"},
        {"#N/A,1\n1,2\n", "line 1"},
    };
    for (size_t i = 0; i < LENGTH(BAD); i++) {
        SCOPED PointList points = {0};
        Fault fault = {0};
        EXPECT(read_points(BAD[i][0], strlen(BAD[i][0]), &points, &fault) == EVS_BAD_INPUT &&
                   strstr(fault.text, BAD[i][1]),
               "%s: %s", BAD[i][0], fault.text);
    }
    SCOPED char *endless = memset(memory_new(MAX_LINE + 2, 1), '1', MAX_LINE + 1);
    SCOPED PointList points = {0};
    Fault fault = {0};
    assert_int_equal(read_points(endless, MAX_LINE + 1, &points, &fault), EVS_BAD_INPUT);
    assert_non_null(strstr(fault.text, "limit of 100000"));
}

TEST(nothing_is_dropped_or_guessed_in_silence) {
    static const struct {
        const char *text, *warning;
        size_t count;
    } FILES[] = {{"I\n2 I\n", "", 2},
                 {"re,im\n1,2\n", "", 1},
                 {"x,y\n1,2\n", "line 1: 'x,y' was taken for a title, and the columns for re,im", 1},
                 {"Pi\n2\n", "line 1: 'Pi' was taken for a title", 1}};
    for (size_t i = 0; i < LENGTH(FILES); i++) {
        SCOPED_BY(lines_close) Lines lines = open_text(FILES[i].text, strlen(FILES[i].text));
        SCOPED PointList points = {0};
        Fault fault = {0};
        EXPECT(!points_read(&lines, &points, &fault) && points.count == FILES[i].count, "%s: %s",
               FILES[i].text, fault.text);
        EXPECT(*FILES[i].warning ? !!strstr(lines.warning.text, FILES[i].warning) : !*lines.warning.text,
               "%s: '%s'", FILES[i].text, lines.warning.text);
    }
}

static evs_status note_setting(void *data, const char *key, char *value, bool *known, Fault *fault) {
    char *seen = data;
    *known = !strcmp(key, "Ea") || !strcmp(key, "box");
    if (!*known) return FAIL(fault, EVS_BAD_INPUT, "not a key");
    if (*key == 'E') TRY(config_decimal_comma(value, fault));
    snprintf(seen + strlen(seen), 64 - strlen(seen), "%s=%s ", key, value);
    return EVS_OK;
}

static evs_status read_config(const char *text, size_t size, char seen[64], Fault *fault) {
    SCOPED_BY(lines_close) Lines lines = open_text(text, size);
    *seen = 0;
    return config_read(&lines, note_setting, seen, fault);
}

static const char *const CONFIG_FILES[] = {
    "Ea = 4.5\nbox = 0:1,2:3\n",
    "My wave\n[wave]\n  Ea=4,5 # hot\r\n\r\n; note\nbox: 0:1,2:3",
    "format_version = 1\nEa = 4.5; % MATLAB\nbox = '0:1,2:3';\n",
    "\xef\xbb\xbf--Ea 4.5\n\"box\" = \"0:1,2:3\"\n",
    "Ea\t4.5\nbox\t0:1,2:3\n",
};

TEST(config_in_every_dress) {
    char seen[64];
    Fault fault = {0};
    for (size_t i = 0; i < LENGTH(CONFIG_FILES); i++) {
        EXPECT(!read_config(CONFIG_FILES[i], strlen(CONFIG_FILES[i]), seen, &fault), "%s: %s",
               CONFIG_FILES[i], fault.text);
        assert_string_equal(seen, "Ea=4.5 box=0:1,2:3 ");
    }
    static const char *const BAD[][2] = {{"Ea = 1,500\n", "thousands"},
                                         {"Ea = 1\nmore words\n", "line 2"},
                                         {"Eb 5\n", "line 1"},
                                         {"\n", "no settings"},
                                         {"format_version = 2\n", "version 1"}};
    for (size_t i = 0; i < LENGTH(BAD); i++)
        EXPECT(read_config(BAD[i][0], strlen(BAD[i][0]), seen, &fault) == EVS_BAD_INPUT &&
                   strstr(fault.text, BAD[i][1]),
               "%s: %s", BAD[i][0], fault.text);
}

static const char SYSTEM_FILE[] =
    "# made by hand\nevanscan-system 1\nN = 2\ndegree,1\n-1, 1,2,3,4, 5,6,7,8+1i\n2 0 0 0 0 9 0 0 0\n";

static evs_status read_system(const char *text, size_t size, SystemFile *system, Fault *fault) {
    SCOPED_BY(lines_close) Lines lines = open_text(text, size);
    return system_file_read(&lines, system, fault);
}

TEST(system_files) {
    SCOPED_BY(system_file_free) SystemFile system = {0};
    Fault fault = {0};
    EXPECT(!read_system(SYSTEM_FILE, strlen(SYSTEM_FILE), &system, &fault), "%s", fault.text);
    const double complex *entry = (double complex *)system.coefficients;
    assert_true(system.n == 2 && system.degree == 1 && system.x.count == 2 && system.x.at[1] == 2);
    assert_true(entry[2] == 3 && entry[4] == 0 && entry[11] == 8 + I && entry[12] == 9);
    static const char *const BAD[][2] = {
        {"1 2 3\n", "lacks 'evanscan-system'"},
        {"evanscan-system 3\n", "from 1 to 2"},
        {"evanscan-system 1\nn 2\nleft 1 0\n", "evanscan-system 2"},
        {"evanscan-system 2\nn 2\nleft 1 0 0\n", "needs 2"},
        {"evanscan-system 2\nn 2\nleft 1 0\nfloquet 1\n", "either walls"},
        {"evanscan-system 1\ndegre 1\n", "did you mean degree"},
        {"evanscan-system 1\nn 2\ndegree 1\n0 1 2\n", "line 4: the row has 3 numbers, and needs 9"},
        {"evanscan-system 1\nn 2\ndegree 1\n0 1 2 3 NaN 5 6 7 8\n", "'NaN'"},
        {"evanscan-system 1\nn 2\ndegree 1\npoints 9\n0 1 2 3 4 5 6 7 8\n", "cut short"},
    };
    for (size_t i = 0; i < LENGTH(BAD); i++) {
        SCOPED_BY(system_file_free) SystemFile bad = {0};
        EXPECT(read_system(BAD[i][0], strlen(BAD[i][0]), &bad, &fault) == EVS_BAD_INPUT &&
                   strstr(fault.text, BAD[i][1]),
               "%s: %s", BAD[i][0], fault.text);
    }
}

static size_t mutate(uint64_t *seed, char *text, size_t size) {
    static const char PIECES[] = "0123456789+-.,;:=eEdij()\"'#%[] \t\r\n\xff\xfe\xef\xc2\xe2";
    for (int edits = 1 + (int)uniform(seed, 0, 4); edits > 0; edits--) {
        size_t at = (size_t)uniform(seed, 0, (double)size);
        double kind = uniform(seed, 0, 4);
        if (kind < 1) memmove(text + at + 1, text + at, size++ - at);
        if (kind < 2)
            text[at] = PIECES[(size_t)uniform(seed, 0, sizeof PIECES)];
        else if (kind < 3.8 && size > 1)
            memmove(text + at, text + at + 1, --size - at);
        else
            size = at + 1;
    }
    return size;
}

TEST(mutated_files_are_read_or_refused) {
    const char *wanted = getenv("FUZZ_ROUNDS");
    long rounds = wanted ? strtol(wanted, NULL, 10) : 6000, accepted = 0;
    uint64_t seed = 2026;
    for (long round = 0; round < rounds; round++) {
        long reader = round % 3;
        const char *sample = reader == 0   ? POINT_FILES[round / 3 % LENGTH(POINT_FILES)]
                             : reader == 1 ? CONFIG_FILES[round / 3 % LENGTH(CONFIG_FILES)]
                                           : SYSTEM_FILE;
        char text[256], seen[64];
        size_t size = mutate(&seed, text, stpcpy(text, sample) - text);
        SCOPED PointList points = {0};
        SCOPED_BY(system_file_free) SystemFile system = {0};
        Fault fault = {0};
        evs_status status = reader == 0   ? read_points(text, size, &points, &fault)
                            : reader == 1 ? read_config(text, size, seen, &fault)
                                          : read_system(text, size, &system, &fault);
        EXPECT(status == EVS_OK || (status == EVS_BAD_INPUT && !strncmp(fault.text, "file", 4)),
               "round %ld: %d %s", round, status, fault.text);
        for (size_t i = 0; i < points.count; i++) assert_true(isfinite(cabs(from_point(points.at[i]))));
        accepted += !status;
    }
    assert_true(accepted > rounds / 20 && accepted < rounds);
}

TEST(doubles_read_back_exactly) {
    char text[DECIMAL_SIZE];
    uint64_t seed = 9;
    for (int i = 0; i < 300000; i++) {
        double value =
            (i % 2 ? 1 : -1) * (i % 8 ? log_uniform(&seed, 1e-6, 1e17) : log_uniform(&seed, 1e-320, 1e308));
        if (i % 5 == 0)
            value = nextafter(i % 3 ? pow(10, round(log10(fabs(value)))) : exp2(round(log2(fabs(value)))),
                              i % 2 ? 0 : INFINITY);
        const char *end = decimal_write(text, value);
        assert_true(end == text + strlen(text));
        EXPECT(strtod(text, NULL) == value, "%.17g is written as %s", value, text);
    }
    static const char *const SHORT[] = {"0.1", "-0.0623", "10", "0", "1e-06", "123456.789", "-inf", "nan"};
    for (size_t i = 0; i < LENGTH(SHORT); i++) {
        decimal_write(text, strtod(SHORT[i], NULL));
        assert_string_equal(text, SHORT[i]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(points_in_every_dress),
        cmocka_unit_test(nothing_is_dropped_or_guessed_in_silence),
        cmocka_unit_test(doubtful_points_are_refused_with_their_line),
        cmocka_unit_test(config_in_every_dress),
        cmocka_unit_test(system_files),
        cmocka_unit_test(mutated_files_are_read_or_refused),
        cmocka_unit_test(doubles_read_back_exactly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
