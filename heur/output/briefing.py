"""A result or a verdict as plain text that a dispatcher can act on."""

from collections.abc import Iterator, Mapping, Sequence

from heur.kinds import kind_of
from heur.output.sheets import Entry
from heur.output.solution import OUTLOOK, Solution
from instances.clock import format_time

MOST_VIOLATIONS = 40
MOST_UPDATES = 20  # of each outcome; a city's feed has thousands for its buses


def briefing(result: Solution, by: str | None) -> str:
    """Whether the plan may be carried out, what has happened, what to do, and what that costs."""
    kind, (warnings, verdict) = kind_of(result.scenario), _judgement(result)
    blocks = [verdict, kind.describe(result.scenario), *_orders(result, by), *_outlook(result, by)]
    blocks += [warnings, _trip_updates(result)]
    if result.verdict.figures and result.baseline.figures:
        columns = {"This plan": kind.figures(result.verdict), "Simple rule": kind.figures(result.baseline)}
        if (simulated := result.passengers) is not None:
            lost = (simulated.figures["lost_minutes"], simulated.simple_lost_minutes)
            columns = {name: columns[name] | {"Lost minutes": round(n)} for name, n in zip(columns, lost)}
        gain = [f"Gain over {result.baseline_name}: {kind.gain(result.verdict, result.baseline)}."]
        if not result.baseline.feasible:
            rules = sorted({violation.rule for violation in result.baseline.violations})
            gain.append(f"The simple rule's plan breaks these rules: {', '.join(rules)}.")
        blocks += [[*_table(columns), *_assumption(result)], gain]
    blocks.append(_passengers(result))
    if (run := result.statistics) is not None:
        stopped = ", stopped by Ctrl-C" if run.interrupted else ""
        blocks.append([f"Search: {run.method}, {run.seconds:.2f} s, {run.iterations:,} moves{stopped}."])
    return _joined(blocks)


def verdict_text(result: Solution) -> str:
    """A checked plan's figures, passengers, warnings and broken rules."""
    scenario, verdict = result.scenario, result.verdict
    figures = []
    if verdict.figures:
        figures = [*_table({"This plan": kind_of(scenario).figures(verdict)}), *_assumption(result)]
    return _joined([_trip_updates(result), figures, _passengers(result), *_judgement(result)])


def _orders(result: Solution, by: str | None) -> Iterator[list[str]]:
    title, otherwise = "Orders", "run the day as planned"
    if (past := result.scenario.past) is not None:
        title, otherwise = f"New orders from {format_time(past.now)}", "the orders already given stand"
    sheets = result.sheets.by(by or "time")
    if not sheets:
        yield [title, f"  None: {otherwise}."]
    else:
        yield [f"{title}: {len(result.orders):,}", *(f"  {line}" for line in result.sheets.strategy())]
    for sheet in sheets if by else sheets[:1]:
        lines = [sheet.title, *(line for entry in sheet.entries for line in _entry(entry))]
        lines += ["  Ordered elsewhere:" if by == "station" else "  In other orders:"] * bool(sheet.elsewhere)
        yield lines + [line for entry in sheet.elsewhere for line in _entry(entry)]
    if by:
        yield from ([title, *(f"  {time}  {text}" for time, text in rows)] for title, rows in result.listings)
    elif sheets[1:] or result.listings:
        later = f"{len(sheets[1].entries):,} more later. " if sheets[1:] else ""
        yield [f"{later}--all lists everything; --by station or --by train sorts it."]


def _outlook(result: Solution, by: str | None) -> Iterator[list[str]]:
    if not (sentence := result.next_decision()):
        return
    yield [sentence]
    lines = [f"  {one}" for one in result.outlook]
    if orders := result.outlook_orders:
        lines.append(f"  Likely to follow: {len(orders):,}{'' if by else ', which --all lists.'}")
        lines += [f"  {format_time(order.time)}  {order.text}" for order in orders if by]
    yield [OUTLOOK, *lines] * bool(lines)


def _entry(entry: Entry) -> Iterator[str]:
    """A pattern's first order in full, and beneath it only the trains and times of the others."""
    widths = [max(map(len, column)) for column in zip(*entry.cells)]
    for number, (order, cells) in enumerate(zip(entry.orders, entry.cells)):
        words = [" " * len(part) if number else part for part in entry.words]
        sentence = words[0] + "".join(c.rjust(w) + after for c, w, after in zip(cells, widths, words[1:]))
        yield f"  {format_time(order.time)}  {sentence if cells or not number else 'Likewise.'}".rstrip()


def _trip_updates(result: Solution) -> list[str]:
    if (realtime := result.scenario.realtime) is None:
        return []
    title = f"Trip updates as of {format_time(realtime.now)}"
    if realtime.updates is None:
        cancelled = {one.train for one in realtime.cancelled}
        late = realtime.late_trains - cancelled
        return [f"{title}, kept with the plan: {len(late):,} late, {len(cancelled):,} cancelled."]
    outcomes = realtime.summary()
    lines = [f"{title}: {', '.join(f'{len(found):,} {outcome}' for outcome, found in outcomes.items())}."]
    for outcome, found in outcomes.items():
        told = [update for update in found if not update["note"].endswith(("on time", "in force"))]
        lines += [f"  {outcome:<9}  {update['trip']}: {update['note']}" for update in told[:MOST_UPDATES]]
        lines += [f"  ... and {len(told) - MOST_UPDATES:,} more, in summary.json"] * (
            len(told) > MOST_UPDATES
        )
    return lines


def _assumption(result: Solution) -> list[str]:
    return [f"  {sentence}"] if (sentence := result.scenario.railway.assumption) else []


def _passengers(result: Solution) -> list[str]:
    return [] if result.passengers is None else result.passengers.lines()


def _judgement(result: Solution) -> list[list[str]]:
    verdict = result.verdict
    warnings = [f"Warning: {warning}" for warning in verdict.warnings]
    if verdict.feasible:
        return [warnings, ["Feasible: the plan obeys every rule."]]
    broken = [f"  {violation}" for violation in result.broken_rules[:MOST_VIOLATIONS]]
    if more := len(verdict.violations) - len(broken):
        broken.append(f"  ... and {more} more")
    return [warnings, ["NOT FEASIBLE: the plan breaks these rules.", *broken]]


def _table(columns: Mapping[str, Mapping[str, float]]) -> Iterator[str]:
    labels = list(next(iter(columns.values())))
    width = max(map(len, labels), default=0)
    yield " " * (width + 2) + "".join(f"{title:>14}" for title in columns)
    for label in labels:
        numbers = [figures.get(label, float("nan")) for figures in columns.values()]
        cells = (f"{n:>11,}   " if isinstance(n, int) else f"{n:>14,.2f}" for n in numbers)
        yield f"  {label:<{width}}{''.join(cells)}".rstrip()


def _joined(blocks: Sequence[Sequence[str]]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks if block)
