// What every centre's page shares: its data, who is reading, keeping the work, and the saved sheet.
// A kind of entry calls Centre.start({ columns, rows, restore, draw }):
//   columns       the sheet's own column names
//   rows()        its rows so far, each as { cells, note }
//   restore(row)  takes back one row of a saved sheet, given as { column: text }
//   draw()        shows Centre.work, a plain object that it may fill and must then Centre.keep()
"use strict";

const Centre = (() => {
  const $ = (id) => document.getElementById(id);
  const data = JSON.parse($("data").textContent);
  const blank = () => ({ by: "", at: "", comment: "", saved: true, work: {} });
  let desk = { current: 0, entries: [blank()] }, kind, kept = true;
  const entry = () => desk.entries[desk.current];

  // An element whose children are only ever elements or text.
  function make(tag, properties, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  }

  function recall() {
    try {
      desk = JSON.parse(localStorage.getItem(data.key)) ?? desk;
    } catch {
      kept = false;
    }
  }

  function store() {
    try {
      localStorage.setItem(data.key, JSON.stringify(desk));
      kept = true;
    } catch {
      kept = false;
    }
    $("unkept").hidden = kept;
    $("unsaved").hidden = entry().saved;
  }

  function draw() {
    $("by").value = entry().by;
    $("comment").value = entry().comment;
    const options = desk.entries.map((each, n) => new Option(`${n + 1}. ${each.by}`, n));
    $("entries").replaceChildren(...options);
    $("entries").value = desk.current;
    $("entries").parentElement.hidden = options.length < 2;
    kind.draw();
  }

  // Say whether the seat may stop, once so many packets are `checked`.
  function advise(said, checked) {
    const words = {
      stop: "This seat may stop. Save the sheet and send it to the organiser, whose record decides.",
      go: `Not yet. Go on to packet ${checked + 1}.`,
      unsure: "This page cannot judge whether the seat may stop. Save the sheet and ask the " +
        `organiser, or go on to packet ${checked + 1}.`,
    };
    Object.assign($("verdict"), { textContent: words[said], className: said });
  }

  // The local time to the minute, with its offset from UTC.
  function now() {
    const offset = -new Date().getTimezoneOffset(), two = (n) => String(n).padStart(2, "0");
    const zone = `${two(Math.floor(Math.abs(offset) / 60))}:${two(Math.abs(offset) % 60)}`;
    const local = new Date(Date.now() + offset * 60000).toISOString().slice(0, 16);
    return `${local}${offset < 0 ? "-" : "+"}${zone}`;
  }

  function keep() {
    Object.assign(entry(), { at: now(), saved: false });
    store();
    kind.draw();
  }

  function say(text) {
    $("notice").textContent = text;
    if (text) $("notice").scrollIntoView({ block: "nearest" });
  }

  function sheet() {
    const quoted = (cell) => `"${String(cell).replaceAll('"', '""')}"`;
    const typed = (text) => text.trim().replace(/\s+/g, " ").replace(/^(?=[=+\-@])/, "'");
    const { by, at, comment } = entry();
    const rows = kind.rows().map(({ cells, note }) => {
      const said = [note, comment].filter(Boolean).join(" ");
      return [...cells, typed(by), at, typed(said)];
    });
    const lines = [[...kind.columns, "read_by", "read_at", "comment"], ...rows];
    return "\ufeff" + lines.map((cells) => cells.map(quoted).join(",") + "\r\n").join("");
  }

  function save() {
    if (!entry().by.trim()) {
      $("by").setCustomValidity("First say who read the ballots.");
      say("First say who read the ballots, at the top of the page.");
      return $("by").reportValidity();
    }
    const href = URL.createObjectURL(new Blob([sheet()], { type: "text/csv" }));
    const teller = (entry().by.match(/[\p{L}\p{M}\p{N}]+/gu) ?? []).join("-").slice(0, 30);
    const download = `${data.stem}-round-${data.round}-${teller}.csv`;
    make("a", { href, download }).click();
    entry().saved = true;
    store();
    say(`Look for ${download} among your downloads, and send it to the organiser.`);
  }

  // Reads only what `sheet` writes, in which every cell is quoted.
  function parse(text) {
    const lines = [[]];
    for (const [, cell, end] of text.matchAll(/"((?:[^"]|"")*)"(,|\r?\n|$)/g)) {
      lines.at(-1).push(cell.replaceAll('""', '"'));
      if (end !== ",") lines.push([]);
    }
    const [header, ...rows] = lines.filter((cells) => cells.length);
    return rows.map((cells) => Object.fromEntries(header.map((name, n) => [name, cells[n]])));
  }

  function begin(fields) {
    desk.current = desk.entries.push({ ...blank(), ...fields }) - 1;
  }

  async function load(file) {
    const rows = parse(await file.text()), before = structuredClone(desk);
    begin({ by: rows[0]?.read_by ?? "", at: rows[0]?.read_at ?? "" });
    if (rows.length && rows.every((row) => kind.restore(row))) {
      say(`Carrying on from ${file.name}.`);
    } else {
      desk = before;
      say(`${file.name} is not a sheet that this page saved, for this seat and round.`);
    }
    store();
    draw();
  }

  function start(given) {
    kind = given;
    for (const field of ["by", "comment"]) {
      $(field).oninput = () => {
        $("by").setCustomValidity("");
        Object.assign(entry(), { [field]: $(field).value, saved: !kind.rows().length });
        store();
      };
    }
    const change = (action) => () => (action(), say(""), store(), draw());
    $("entries").onchange = change(() => (desk.current = Number($("entries").value)));
    $("another").onclick = change(() => (begin({}), $("by").focus()));
    $("save").onclick = save;
    $("load").onchange = () => $("load").files[0] && load($("load").files[0]);
    addEventListener("storage", () => (recall(), draw()));
    addEventListener("beforeunload", (event) => kept || entry().saved || event.preventDefault());
    recall();
    store();
    draw();
    $("unscripted").hidden = true;
    $("page").hidden = false;
  }

  return { $, data, make, keep, advise, start, get work() { return entry().work; } };
})();
