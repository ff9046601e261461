"""Print the coefficient tables of maxstable_cy/_kernels/simd/normal.h. Needs mpmath."""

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


def show(name, p, q, error):
    print(f"/* relative error {mp.nstr(error, 2)} */")
    for suffix, table in (("P", p), ("Q", q)):
        print(f"static const double {name}_{suffix}[] = {{")
        for i in range(0, len(table), 3):
            print("    " + " ".join(f"{float(c)!r}," for c in table[i : i + 3]))
        print("};")


def mills(a):
    return mp.ncdf(-a) * mp.exp(a * a / 2)


EDGE = mp.sqrt(2 * mp.log(2))


def quantile_ratio(r):
    """y / r, where Phi(-y) = exp(-s^2 / 2) and s = EDGE + r."""
    return mp.findroot(lambda y: mp.log(mp.ncdf(-y)) + (EDGE + r) ** 2 / 2, r) / r


if __name__ == "__main__":
    unit = [(1 - mp.cos(mp.pi * (k + 0.5) / 120)) / 2 for k in range(120)]
    show("MILLS", *fit(mills, [4 * t / (1 - t) for t in unit], 8, 9))
    show("QUANTILE", *fit(quantile_ratio, [EDGE * ((40 / EDGE) ** t - 1) for t in unit], 9, 9))
