"""The MATLAB package, under Octave."""

import os

import pytest
from helpers import COMMAND, ROOT, call

SCRIPTS = {
    "detonation": """
        found = evanscan.roots('Ea', 5, 'viscosity', 0.1);
        assert(found.zeros(3), 0.044495 + 0.299374i, 1e-6);
        assert(found.verdict, 'unstable'); assert(all(found.errors < 1e-6) && ~any(found.resonances));
        stable = evanscan.roots('Ea', 2); assert(size(stable.zeros), [0 1]);
        assert(evanscan.count('Ea', 5, 'half_length', 11, 'box', [0.01 1 0.1 1]), 1);
        wave = evanscan.profile('model', 'znd');
        assert([wave.z(1), wave.tau(end)], [0 1], 1e-6);
        [d, log_d] = evanscan.evans([found.zeros(3), 0.3i; 1, -0.3i], 'Ea', 5);
        assert(abs(d(1, 1) / d(1, 2)) < 1e-5); assert(log_d(2, 2), conj(log_d(1, 2)), 1e-9);
        shape = evanscan.mode(0.3i, 'Ea', 5);
        assert(shape.zero, found.zeros(3), 1e-6); assert(shape.names, {'tau', 'u', 'e', 'z'});
        assert(max(abs(shape.values(:))), 1, 1e-12);
    """,
    "studies": """
        paths = evanscan.track('vary', {'Ea', 2.6, 2.8}, 'radius', 0.3);
        assert(paths.events(1).value, 2.71642, 1e-5); assert(numel(paths.branches), 2);
        neutral = evanscan.boundary('vary', {'viscosity', 0.05, 0.2}, 'solve', {'Ea', 2, 4}, 'at', 0.1, ...
                                    'radius', 0.3);
        assert(neutral.solved, 2.71642, 1e-5); assert(neutral.side, {'lower'});
        grid = evanscan.map('vary', {'Ea', 2, 5, 3}, 'vary', {'viscosity', 0.1, 0.4, 2}, 'radius', 1);
        assert(grid.count, [0 0; 2 0; 4 0]); assert(grid.axes.Ea, [2; 3.5; 5]); assert(isnan(grid.growth(1)));
    """,
    "systems": """
        x = linspace(-12, 12, 601);
        well = evanscan.tabulate(@(x, lambda) [0, 1; lambda + 1 - 6 * sech(x)^2, 0], x);
        assert(isreal(well.coefficients) && size(well.coefficients, 3) == 2);
        found = evanscan.roots(well, 'box', [1 10 -1 1]); assert(found.zeros, 3, 1e-6);
        shape = evanscan.mode(well, 2.5);
        assert(shape.values(:, 1), sech(shape.x) .^ 2, 1e-6);
        slow = evanscan.tabulate(@(x, lambda) [0, 1; (1e-5 * lambda)^2 + 1 - 6 * sech(x)^2, 0], x);
        assert(slow.coefficients(2, 1, 3, 1), 1e-10, 1e-22);
        string = evanscan.tabulate(@(x, lambda) [0, 1; 1i * lambda, 0], linspace(0, pi, 9), ...
                                   'left', [1 0], 'right', [1 0]);
        found = evanscan.roots(string, 'circle', [0 4 1]); assert(found.zeros, 4i, 1e-6);
    """,
    "errors": """
        function expect(identifier, words, action)
            try
                action();
            catch caught
                assert(caught.identifier, identifier); assert(any(strfind(caught.message, words)));
                return
            end
            error('no error');
        end
        expect('evanscan:badInput', 'polynomial', @() evanscan.tabulate(@(x, s) [0, 1; sqrt(s), 0], 1:9));
        expect('evanscan:badInput', 'polynomial', @() evanscan.tabulate(@(x, s) [0, 1; s^5, 0], 1:9));
        expect('evanscan:badInput', 'did you mean', @() evanscan.roots('viscosty', 1));
        expect('evanscan:badInput', 'it''s; $(x)', @() evanscan.roots('model', 'it''s; $(x)'));
        expect('evanscan:badInput', 'pairs', @() evanscan.roots('Ea'));
        expect('evanscan:unresolved', 'as far left', @() evanscan.roots('box', [-5 1 -1 1]));
        evanscan.count('Ea', 5, 'viscosity', 0.0005, 'half_length', 0.055);
        [~, identifier] = lastwarn(); assert(identifier, 'evanscan:caveat');
        assert(any(strfind(get_help_text('evanscan.roots'), 'verdict')));
    """,
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_under_octave(name, tmp_path):
    (tmp_path / "script.m").write_text(f"addpath('{ROOT}/matlab');\n{SCRIPTS[name]}")
    (scratch := tmp_path / "it's temporary").mkdir()
    call("octave-cli", "--norc", "script.m", env=os.environ | {"EVANSCAN": COMMAND, "TMPDIR": str(scratch)})
    assert not list(scratch.iterdir())
