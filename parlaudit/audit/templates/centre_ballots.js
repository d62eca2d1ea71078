// Entering ballots, a packet at a time. Centre.work holds `votes` and `notes` by row, and the
// number of packets `checked`. A row is a place in the sheet, which is in draw order.
"use strict";

(() => {
  const { $, data, make } = Centre;
  const rows = data.rows.map(([ballot, batch, position, imprint, absent], row) => (
    { row, draw: data.first + row, ballot, batch: data.batches[batch], position, imprint, absent }
  ));
  const packets = data.ends.map((end, n) =>
    rows.slice(data.ends[n - 1] ?? 0, end).sort((a, b) => a.ballot - b.ballot));
  let viewed = null, chosen = null, lastEntered = null, shown = null;

  const work = () => Object.assign(Centre.work, { votes: {}, notes: {}, checked: 0, ...Centre.work });
  const voteOf = (each) => (each.absent ? null : work().votes[each.row]);
  const isEmpty = (each) => voteOf(each) === undefined;
  const numbers = (vote) => vote.map((place) => data.candidates[place].number).join(data.joint);
  const spell = (vote) => (vote === null ? data.missing : numbers(vote) || data.invalid);
  const label = (place) => `${data.candidates[place].number} ${data.candidates[place].name}`;
  const describe = (vote) => (vote?.length ? vote.map(label).join(` ${data.joint} `) : spell(vote));

  // The vote that `text` spells, or undefined.
  function read(text) {
    const typed = text.normalize("NFKC").trim().toLowerCase();
    if (typed === data.invalid || typed === "i") return [];
    if (typed === data.missing || typed === "m") return null;
    const named = data.candidates.filter((each) => each.name.toLowerCase() === typed);
    if (named.length === 1 && !/^\d+$/.test(typed)) return [data.candidates.indexOf(named[0])];
    const parts = typed.replaceAll(data.joint, " ").trim().split(/\s+/);
    const places = parts.map((part) => data.candidates.findIndex((each) => `${each.number}` === part));
    const distinct = !places.includes(-1) && new Set(places).size === places.length;
    return distinct && (data.several || places.length === 1) ? places : undefined;
  }

  // Only whole packets that have been checked are judged, so no single entry shows its effect.
  function verdict() {
    const { checked } = work();
    if (!checked) return "go";
    if (checked === packets.length) return "stop";
    return StopRule.judge(data.rule, rows.slice(0, data.ends[checked - 1]).map(voteOf)).verdict;
  }

  function enter(vote) {
    const { votes, notes, checked } = work(), { row } = shown, before = votes[row];
    if (row < data.ends[checked - 1] && spell(before) !== spell(vote)) {
      notes[row] = `${notes[row] ?? ""} Changed from ${spell(before)} after a check.`.trim();
    }
    votes[row] = vote;
    [lastEntered, chosen] = [shown, null];
    Centre.keep();
    if (!shown) $("check").focus();
  }

  function tap(place) {
    if (!data.several) return enter([place]);
    const vote = read($("vote").value) ?? [];
    const toggled = vote.includes(place) ? vote.filter((p) => p !== place) : [...vote, place];
    $("vote").value = numbers(toggled);
    echo();
  }

  function echo() {
    const vote = read($("vote").value);
    $("echo").className = "";
    $("echo").textContent = vote === undefined ? "" : describe(vote);
  }

  function drawVerdict(said) {
    const { checked } = work();
    const begun = said === "go" && packets[checked].some((each) => each.row in work().votes);
    Centre.advise(said, checked);
    $("verdict").hidden = !checked || begun;
    $("finish").hidden = said === "go";
  }

  function drawBallot(packet) {
    shown = packet.includes(chosen) ? chosen : packet.find(isEmpty);
    $("ballot").hidden = !shown;
    const last = lastEntered && packet.includes(lastEntered) && !isEmpty(lastEntered);
    $("last").hidden = !last;
    if (last) $("entered").textContent = `Draw ${lastEntered.draw}: ${describe(voteOf(lastEntered))}`;
    if (!shown) return;
    for (const field of ["batch", "position", "imprint", "draw"]) $(field).textContent = shown[field];
    $("imprint").parentElement.hidden = !shown.imprint;
    $("vote").value = "";
    echo();
  }

  function drawList(packet) {
    const change = (each) => () => ((chosen = each), draw(), $("vote").focus());
    const line = (each) => {
      const text = isEmpty(each) ? "" : describe(voteOf(each));
      const vote = each.absent ? text : make("button", { type: "button", onclick: change(each) }, text);
      if (!each.absent) vote.ariaLabel = `Draw ${each.draw}: ${text || "enter the vote"}`;
      const where = [each.batch, ...(each.imprint ? [make("small", {}, each.imprint)] : [])];
      const cells = [[each.draw], where, [each.position], [vote]];
      const className = each === shown ? "now" : "";
      return make("tr", { className }, ...cells.map((cell) => make("td", {}, ...cell)));
    };
    // A packet can have thousands of rows, so only those near the ballot in hand are listed.
    const start = Math.max(0, packet.indexOf(shown) - 20);
    const listed = printing || !shown ? packet : packet.slice(start, start + 40);
    $("list").replaceChildren(...listed.map(line));
    $("part").hidden = listed.length === packet.length;
  }

  function slip(each) {
    const lines = [`Draw ${each.draw}`, each.batch, `Position ${each.position}`, $("running").textContent];
    return make("div", {}, ...lines.map((text) => make("span", {}, text)));
  }

  let printing = false, current = 0, drawn = null;
  function draw() {
    if (drawn !== Centre.work) [drawn, viewed, chosen, lastEntered] = [Centre.work, null, null, null];
    const said = verdict(), { checked } = work();
    const furthest = said === "stop" ? checked - 1 : checked;
    current = Math.min(viewed ?? furthest, furthest);
    const packet = packets[current], left = packet.filter(isEmpty).length;
    drawVerdict(said);
    $("packet").textContent = `Packet ${current + 1}`;
    $("progress").textContent = `${packet.length - left} of ${packet.length} entered`;
    $("earlier").hidden = current === 0;
    $("later").hidden = current === furthest;
    $("check").hidden = left > 0 || current < checked;
    drawBallot(packet);
    drawList(packet);
    $("slips").replaceChildren(...(printing ? packet.filter((each) => !each.absent).map(slip) : []));
  }

  // The second tap of a double tap would land on the next ballot.
  const once = (action) => (event) => event.detail > 1 || action();
  const byNumber = [...data.candidates.entries()].sort((a, b) => a[1].number - b[1].number);
  $("candidates").append(...byNumber.map(([place, { number, name, party }]) =>
    make("button", { type: "button", onclick: once(() => tap(place)) },
      make("b", {}, number), make("bdi", {}, name, make("small", {}, party)))));
  $("invalid").onclick = once(() => enter([]));
  $("missing").onclick = once(() => enter(null));
  $("finish").onclick = () => $("save").click();
  $("vote").oninput = echo;
  $("ballot").onsubmit = (event) => {
    event.preventDefault();
    const vote = read($("vote").value);
    if (vote !== undefined) return enter(vote);
    Object.assign($("echo"), { className: "wrong", textContent: `That is not a vote. ${data.how}` });
  };
  $("undo").onclick = () => ((chosen = lastEntered), draw(), $("vote").focus());
  $("earlier").onclick = () => ((viewed = current - 1), draw());
  $("later").onclick = () => ((viewed = current + 1), draw());
  $("check").onclick = (event) => {
    if (event.detail > 1) return;
    work().checked = current + 1;
    viewed = lastEntered = null;
    Centre.keep();
    if (!event.detail) ($("finish").hidden ? $("vote") : $("finish")).focus();
    $("verdict").scrollIntoView({ block: "nearest" });
  };
  $("print").onclick = () => print();
  addEventListener("beforeprint", () => ((printing = true), draw()));
  addEventListener("afterprint", () => ((printing = false), draw()));

  Centre.start({
    draw,
    columns: ["seat", "draw", "ballot", "batch", "position", "vote"],
    rows: () => rows.filter((each) => each.row in work().votes).map((each) => ({
      cells: [data.seat, each.draw, each.ballot, data.cells[data.rows[each.row][1]], each.position,
        spell(voteOf(each))],
      note: work().notes[each.row],
    })),
    restore({ seat, draw, ballot, vote, comment }) {
      const each = rows[draw - data.first], known = read(vote ?? "");
      if (seat !== data.seat || `${each?.ballot}` !== ballot || known === undefined) return false;
      work().votes[each.row] = known;
      if (comment) work().notes[each.row] = comment;
      while (packets[work().checked]?.every((one) => !isEmpty(one))) work().checked += 1;
      return true;
    },
  });
})();
