"""Print the tables of maxstable_cy/_kernels/core/simd/normal.h and quick.h. Needs mpmath."""

import mpmath as mp

mp.mp.dps = 60


def fit(function, nodes, top, bottom):
    """Fit P/Q in relative error, by least squares reweighted with the last denominator."""
    values = [function(x) for x in nodes]
    q = [mp.mpf(1)]
    for _ in range(6):
        rows, target = [], []
        for x, f in zip(nodes, values, strict=True):
            w = 1 / (f * mp.polyval(q[::-1], x))
            rows.append(
                [w * x**k for k in range(top + 1)] + [-w * f * x**k for k in range(1, bottom + 1)]
            )
            target.append(w * f)
        solution = list(mp.qr_solve(mp.matrix(rows), mp.matrix(target))[0])
        p, q = solution[: top + 1], [mp.mpf(1), *solution[top + 1 :]]
    error = max(
        abs(mp.polyval(p[::-1], x) / mp.polyval(q[::-1], x) / f - 1)
        for x, f in zip(nodes, values, strict=True)
    )
    return p, q, error


def interpolate(function, low, high, degree):
    """A polynomial that is exact at both ends, so that its periodic uses join up."""
    nodes = [low + (high - low) * mp.sinpi(k / (2 * degree)) ** 2 for k in range(degree + 1)]
    powers = mp.matrix([[x**k for k in range(degree + 1)] for x in nodes])
    p = list(mp.lu_solve(powers, [function(x) for x in nodes]))
    grid = mp.linspace(low, high, 200)
    return p, [], max(abs(mp.polyval(p[::-1], x) / function(x) - 1) for x in grid)


def show(name, p, q, error):
    print(f"/* relative error {mp.nstr(error, 2)} */")
    for suffix, table in (("_P", p), ("_Q", q)) if q else (("", p),):
        print(f"static const double {name}{suffix}[] = {{")
        for i in range(0, len(table), 3):
            print("    " + " ".join(f"{float(c)!r}," for c in table[i : i + 3]))
        print("};")


def log_ratio(square):
    """log((1 + s) / (1 - s)) / s, as a function of s^2."""
    return 2 * mp.hyp2f1(0.5, 1, 1.5, square)


def mills(a):
    return mp.ncdf(-a) * mp.exp(a * a / 2)


EDGE = mp.sqrt(2 * mp.log(2))


def quantile_ratio(r):
    """y / r, where Phi(-y) = exp(-s^2 / 2) and s = EDGE + r."""
    return mp.findroot(lambda y: mp.log(mp.ncdf(-y)) + (EDGE + r) ** 2 / 2, r) / r


def normal_tables(unit):
    show("MILLS", *fit(mills, [4 * t / (1 - t) for t in unit], 8, 9))
    show("QUANTILE", *fit(quantile_ratio, [EDGE * ((40 / EDGE) ** t - 1) for t in unit], 9, 9))


def quick_tables(unit):
    show("QUICK_EXP2", *interpolate(lambda x: 2**x, -mp.mpf(0.5), mp.mpf(0.5), 7))
    show("QUICK_LOG", *interpolate(log_ratio, 0, (3 - mp.sqrt(8)) ** 2, 3))
    p, q, error = fit(mills, [2 * (5**t - 1) for t in unit], 4, 5)
    show("QUICK_MILLS", [c / (2 * p[0]) for c in p], q, error + abs(2 * p[0] - 1))
    depths = [EDGE * ((12 / EDGE) ** t - 1) for t in unit]
    show("QUICK_QUANTILE", *fit(quantile_ratio, depths, 5, 5))


if __name__ == "__main__":
    chebyshev = [(1 - mp.cos(mp.pi * (k + 0.5) / 120)) / 2 for k in range(120)]
    normal_tables(chebyshev)
    quick_tables(chebyshev)
