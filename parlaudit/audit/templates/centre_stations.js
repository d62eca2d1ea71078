// Entering recounts, a packet at a time. By row, which is a place in the sheet, Centre.work holds
// `counts` (a figure for each line, the total last, or null for a missing box), `drafts` and
// `notes`; and it holds the number of packets `checked`.
"use strict";

// The twin of StationProcess and StationBet. tests/audit/test_station_page.py holds it to them.
const RecountRule = (() => {
  const EDGE = 1e-12, DOUBT = 1e-7;
  const clip = (x, low, high) => Math.min(Math.max(x, low), high);

  // The lead that a box gives the winner, with every doubt going to the rival.
  function countedLead(rule, row, rival, found) {
    const bound = rule.bounds[row], papers = found ? found.reduce((a, b) => a + b) : 0;
    const seen = found ? found[rule.winner] - found[rival] : 0;
    if (papers > bound) return Math.min(seen, -bound);
    return Math.max(seen - (bound - papers) - 2 * Math.max(papers - rule.listed[row], 0), -bound);
  }

  function share({ bet, match }, { total, squares }, draws, mu) {
    if (!draws) return bet.opening;
    const mean = (draws - total / match) / draws;
    const square = Math.max((squares / match ** 2 - draws) / draws + 2 * mean, 0);
    const room = Math.max(1 - mu / match - Math.max(mean, 0) - bet.caution * Math.sqrt(square / draws), 0);
    return Math.min(room / Math.max(room + square / Math.max(mu / match, 1e-12), 1e-300), bet.share);
  }

  // Race number j after the box in `row`, when `left` tickets were in the drum.
  function step(rule, race, j, row, left, found) {
    const { match } = rule, bound = rule.bounds[row];
    const closest = Math.min(...rule.races.map((each) => each.margin));
    const clean = (hidden, held) => (held * race.margin - hidden * closest) / (held * race.margin);
    const lead = countedLead(rule, row, race.rival, found), hidden = rule.reported[row][j] - lead;
    const x = match * clip(clean(hidden, rule.tickets[row]), 0, 2), mu = match * clean(race.needed, left);
    const stake = mu > 0 && mu < 2 * match - EDGE ? share(rule, race, rule.draws + row, mu) / mu : 0;
    const gone = lead <= -bound && hidden > 0 && stake > 0;
    const gain = Math.min(Math.log1p(stake * (x - mu)), gone ? Math.log1p(-rule.bet.boldest) : Infinity);
    const assured = race.assured + lead + bound;
    const wealth = assured > 0 ? null : (race.wealth ?? 0) + gain; // null is infinity
    const sums = { total: race.total + x, squares: race.squares + x * x };
    return { ...race, ...sums, needed: race.needed - hidden, assured, wealth };
  }

  // "stop", "go" or "unsure", from the sheet's first `recounts`, and how many were scored.
  function judge(rule, recounts) {
    if (!rule) return { verdict: "unsure", draws: 0 };
    let { races, left } = rule, verdict = "go";
    for (const [row, found] of recounts.entries()) {
      races = races.map((race, j) => step(rule, race, j, row, left, found));
      left -= rule.tickets[row];
      const need = rule.target - Math.min(...races.map((race) => race.wealth ?? Infinity));
      if (need < -DOUBT) return { verdict: "stop", draws: row + 1 };
      if (!(need > DOUBT)) verdict = "unsure";
    }
    return { verdict, draws: recounts.length };
  }

  return { judge };
})();

(() => {
  const { $, data, make } = Centre, { lines, ends } = data;
  const rule = JSON.parse(atob(data.rule)), MISSING = "missing";
  const boxes = data.stations.map(([name, cell, absent], row) => ({ row, draw: data.first + row, name, cell, absent }));
  const inputs = lines.map((_, n) => $(`line-${n}`));
  let chosen = null, shown = null;

  const work = () => Object.assign(Centre.work, { counts: {}, drafts: {}, notes: {}, checked: 0, ...Centre.work });
  const countsOf = (box) => (box.absent ? null : work().counts[box.row]);
  const isEmpty = (box) => countsOf(box) === undefined;
  const figure = (text) => (/^\d{1,8}$/.test((text = text.normalize("NFKC").trim())) ? Number(text) : NaN);
  const spell = (counts) => (counts ? counts.slice(0, -1).join(", ") : MISSING);

  // A recount as the record has it: by the candidates' places, without the total.
  function recount(box) {
    const counts = countsOf(box), found = [];
    counts?.slice(0, -1).forEach((count, n) => (found[lines[n].place] = count));
    return counts && found;
  }

  // Only whole packets that have been checked are judged, so no single entry shows its effect.
  function verdict() {
    const { checked } = work();
    if (!checked) return "go";
    if (checked === ends.length) return "stop";
    return RecountRule.judge(rule, boxes.slice(0, ends[checked - 1]).map(recount)).verdict;
  }

  function enter(figures) {
    const { counts, drafts, notes, checked } = work(), { row } = shown;
    if (row < ends[checked - 1] && spell(counts[row]) !== spell(figures)) {
      notes[row] = `${notes[row] ?? ""} Changed from ${spell(counts[row])} after a check.`.trim();
    }
    counts[row] = figures;
    delete drafts[row];
    chosen = null;
    Centre.keep();
    (shown ? inputs.at(-1) : $("check")).focus();
  }

  function submit() {
    const figures = inputs.map((input) => figure(input.value)), lacking = figures.findIndex(Number.isNaN);
    const sum = figures.slice(0, -1).reduce((a, b) => a + b), total = figures.at(-1);
    if (sum === total) return enter(figures);
    $("echo").textContent = lacking >= 0 ? "Give a whole number on every line. Write 0 for an empty pile."
      : `The piles add up to ${sum}, but there are ${total} papers. Count again.`;
    inputs.at(lacking).focus();
  }

  function drawVerdict(said, packet) {
    const { checked } = work();
    Centre.advise(said, checked);
    $("verdict").hidden = !checked || (said === "go" && packet.some((box) => box.row in work().counts));
  }

  function drawBox(packet, open) {
    shown = open.includes(chosen) ? chosen : packet.find(isEmpty);
    $("box").hidden = !shown;
    if (!shown) return;
    [$("draw").textContent, $("station").textContent, $("echo").textContent] = [shown.draw, shown.name, ""];
    const typed = work().drafts[shown.row] ?? countsOf(shown) ?? [];
    inputs.forEach((input, n) => (input.value = typed[n] ?? ""));
  }

  function line(box) {
    const counts = countsOf(box), onclick = () => ((chosen = box), draw(), inputs.at(-1).focus());
    const text = isEmpty(box) ? "To enter" : counts ? `${counts.at(-1)} papers: ${spell(counts)}` : "Box not found";
    const cells = [box.draw, box.name, box.absent ? "Not in the manifest" : make("button", { type: "button", onclick }, text)];
    return make("tr", { className: box === shown ? "now" : "" }, ...cells.map((cell) => make("td", {}, cell)));
  }

  function draw() {
    const said = verdict(), { checked, counts } = work(), current = said === "stop" ? checked - 1 : checked;
    const open = boxes.filter((box) => box.row < ends[current] || box.row in counts);
    const packet = boxes.slice(ends[current - 1] ?? 0, ends[current]), left = packet.filter(isEmpty).length;
    drawVerdict(said, packet);
    $("packet").textContent = `Packet ${current + 1}`;
    $("progress").textContent = `${packet.length - left} of ${packet.length} entered`;
    drawBox(packet, open);
    $("check").hidden = Boolean(shown) || current < checked;
    $("list").replaceChildren(...open.map(line));
  }

  // Enter moves down the form, and a figure is kept as soon as it is typed.
  const order = [...$("box").querySelectorAll("input")];
  order.forEach((input, n) => {
    input.onkeydown = (event) => {
      if (event.key === "Enter" && order[n + 1]) event.preventDefault(), order[n + 1].focus();
    };
    input.oninput = () => {
      work().drafts[shown.row] = inputs.map((each) => each.value);
      Centre.keep();
    };
  });
  $("box").onsubmit = (event) => (event.preventDefault(), submit());
  $("missing").onclick = () => enter(null);
  $("check").onclick = (event) => {
    work().checked += 1;
    Centre.keep();
    if (!event.detail) (shown ? inputs.at(-1) : $("save")).focus();
    $("verdict").scrollIntoView({ block: "nearest" });
  };

  // Takes back one line of a saved sheet. A box is entered once its last line has come.
  function restore({ seat, draw, station, number, candidate, votes, comment }) {
    const box = boxes[draw - data.first], { counts, drafts, notes } = work();
    const n = lines.findIndex((each) => `${each.number ?? ""}` === number && each.cells[0] === candidate);
    if (seat !== data.seat || box?.cell !== station || n < 0) return false;
    if (votes !== MISSING && Number.isNaN(figure(votes ?? ""))) return false;
    const typed = Object.assign((drafts[box.row] ??= lines.map(() => "")), { [n]: votes });
    if (!typed.includes("")) {
      counts[box.row] = typed.includes(MISSING) ? null : typed.map(figure);
      delete drafts[box.row];
    }
    if (comment) notes[box.row] = comment;
    const done = (end) => end && !boxes.slice(0, end).some(isEmpty);
    while (done(ends[work().checked])) work().checked += 1;
    return true;
  }

  Centre.start({
    draw,
    restore,
    columns: data.columns,
    rows: () => boxes.filter((box) => box.row in work().counts).flatMap((box) => lines.map((each, n) => ({
      cells: [data.seat, box.draw, box.cell, each.number ?? "", ...each.cells, countsOf(box)?.[n] ?? MISSING],
      note: work().notes[box.row],
    }))),
  });
})();
