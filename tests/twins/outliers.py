"""Outliers, and the scale on which they and the effects of dates and columns are found."""

import numpy as np

from tsfast.base.checks import Flags, Floats

Shock = tuple[int, int, float]  # its first row, its end and its size


def log_offset(y: Floats) -> float:
    seen, changes = y[~np.isnan(y)], np.abs(np.diff(y))
    if np.isnan(changes).all() or seen.min() < 0 or not (level := np.median(seen)):
        return np.inf
    low, high = np.sort(seen)[[len(seen) // 10, -1 - len(seen) // 10]] / level
    symmetric = (1 - low * high) / (low + high - 2) if low + high > 2 else np.inf
    noise = min(np.nanmedian(changes) / level, 10)
    return float(level * (0.02 + np.clip(symmetric, 0, 10 * noise**2)))


def logged(y: Floats, offset: float) -> Floats:
    return y.copy() if np.isinf(offset) else np.log(np.maximum(1 + y / offset, 1e-3))


def _lags(short: float, long: float) -> list[int]:
    found = []
    for season in (each for each in (short, long) if each >= 2):
        whole = int(season)
        found += [whole, whole + 1 if season % 1 else 2 * whole]
    return found + [int(long) - 1] * bool(long % 1)


def _surprise(
    z: Floats, t: int, value: float, shifts: list[int], in_training: bool = False
) -> float:
    """The least error of the plain forecasts. `shifts` lead to the same point of other seasons."""
    kept = np.array([i for i in range(t - 1, max(t - 65, -1), -1) if not np.isnan(z[i])][:12])
    usual = np.median(z[kept]) if len(kept) else np.nan
    kept = kept[:5]
    if len(kept) < 3 or np.isnan(value):
        return 0
    guesses = [np.median(z[kept[:3]]), z[kept[0]]]
    if t - kept[0] <= 2:
        guesses.append(z[kept[0]] + np.median(np.diff(z[kept]) / np.diff(kept)) * (t - kept[0]))
    if in_training and np.isnan(z[t - 1]):
        guesses.append(usual)
    for shift in (each for each in shifts if 1 <= t + each < len(z) and not np.isnan(z[t + each])):
        rises = np.array([z[i] - z[i + shift] for i in kept[:3] if i + shift >= 0])
        if not np.isnan(rises).all():
            guesses.append(z[t + shift] + np.nanmedian(rises))
    return float(min((value - each for each in guesses), key=abs))


def _limit(surprises: Floats, z: Floats) -> float:
    rounding, seen = 1e-9 * (np.nanmax(np.abs(z)) or 1), np.count_nonzero(~np.isnan(z))
    sizes = np.sort(np.abs(surprises)[np.abs(surprises) > rounding])
    if seen < 10 or (len(sizes) < 8 and 4 * np.count_nonzero(z == 0) > seen):
        return np.inf
    if len(sizes) < 4:
        return float(1e7 * rounding)
    return float(6 * sizes[(len(sizes) - 1) * 9 // 10] * (1 + 8 / len(sizes)))


def _recurs(shocks: list[Shock], own: Shock, n: int) -> bool:
    alike = [each for each in shocks if each[2] / own[2] > 0.4]
    crowd = sum(end - first for first, end, _ in shocks if abs(first - own[0]) <= 100)
    return len(alike) > min(4 + n // 100, 63) or crowd > 26


def _shocks(whole: Floats, shifts: list[int], longest: int) -> tuple[list[Shock], float, float]:
    """Also the limit for surprises, and the higher one for those at an end."""
    z, n, shocks, lasting, changed, t = whole.copy(), len(whole), [], 0, -99, 0
    surprises = np.array([_surprise(z, row, z[row], shifts, True) for row in range(n)])
    limit = _limit(surprises, z)
    while t < n:
        size = _surprise(z, t, z[t], shifts, True) if t - changed <= 5 else surprises[t]
        if abs(size) > limit:
            z[t], end = np.nan, t + 1
            while end < min(n, t + longest + 1) and (
                np.isnan(whole[end])
                or np.sign(size) * _surprise(z, end, whole[end], shifts, True)
                > min(0.4 * abs(size), limit)
            ):
                z[end], end = np.nan, end + 1
            if end - t > (longest if end < n else 2):
                z[t:end], lasting = whole[t:end], lasting + (t - changed > 5)
            else:
                shocks.append((t, end, size))
                t = end - 1
            changed = t
        t += 1
    moves = np.abs([z[8:] - z[7:-1], z[8:] - z[:-8]])
    near, far = np.minimum(moves[:, ~np.isnan(moves).any(axis=0)], limit).sum(axis=1) + 1e-300
    spikes = sum(end < n for _, end, _ in shocks)
    return shocks, limit, limit * np.clip(far / near, 1, 3) * (1 + max(lasting - spikes, 0))


def find_outliers(y: Floats, short: float, long: float) -> tuple[Flags, float]:
    """Also the limit for later values."""
    whole, n, lags = logged(y, log_offset(y)), len(y), _lags(short, long)
    back, longest = [-each for each in lags], min(n // 8 + 1, int(np.clip(short / 2, 6, 13)))
    shocks, _, limit = _shocks(whole, back + lags, longest)
    flags = np.zeros(n, dtype=bool)
    for start, end, size in shocks:
        if _recurs(shocks, (start, end, size), n):
            limit = max(limit, 1.5 * abs(size))
        elif end < n or abs(size) > limit:
            flags[start:end] = ~np.isnan(y[start:end])
    return flags, limit


def follow_outliers(y: Floats, seasons: Floats, screen: Floats, start: int) -> Flags:
    z, back = logged(y, screen[0]), [-each for each in _lags(*seasons)]
    surprises: list[int] = []
    for t in range(max(start, 2), len(y)):
        before = z[t - 2 : t][~np.isnan(z[t - 2 : t])]
        if len(before) and abs(_surprise(z, t, z[t], back)) > screen[1] * np.exp(
            max(screen[2] - before[-1], 0)
        ):
            surprises.append(t)
            z[t] = z[t] if np.sum(0.98 ** (t - np.array(surprises))) > 3 else np.nan
    return np.isnan(z) & ~np.isnan(y)
