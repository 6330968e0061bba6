// The first screen, what becomes of the files that are given there, and the earlier work.
import { api, attempt, known, refresh } from "./api.js";
import { button, card, columns, el, fileName, row, show, small, table } from "./dom.js";
import { openData } from "./draft.js";
import { browser, chooser, send } from "./files.js";
import { go, visit, watch } from "./routes.js";

/** @type {Record<string, string>} */
const JOBS = { fit: "Table", analyze: "Images", plan: "Plan", screen: "Screening" };
const MOST_RECENT = 5;

/** @param {string} path */
async function openFile(path) {
  const stored = path.match(/^(?:(.*)\/)?(results|plan)\.json$/);
  if (stored) go("result", stored[1] ?? ".");
  else await openData(path);
}

/**
 * A folder with one sheet opens at once.
 * @param {string} folder
 */
async function openFolder(folder) {
  const { sheets, have_paths, images } = await api("contents", { folder });
  if (sheets.length === 1)
    await openData(sheets[0], images && !have_paths ? { images: folder } : {});
  else if (sheets.length || images) go("folder", folder);
  else throw { error: "These files hold neither a table nor an image that podkit reads." };
}

/**
 * @param {string} batch
 * @param {string[]} paths
 */
export const openUpload = (batch, paths) =>
  paths.length === 1 ? openFile(paths[0]) : openFolder(batch);

/**
 * Images without their sheet, or with several.
 * @param {string} folder
 */
export async function folderScreen(folder) {
  const isOpen = watch();
  /** @type {{sheets: string[], have_paths: boolean, images: number}} */
  const { sheets, have_paths, images } = await api("contents", { folder });
  if (!isOpen()) return;
  /** @param {string} path */
  const withSheet = (path) =>
    attempt("Reading", () => openData(path, images && !have_paths ? { images: folder } : {}));
  const byHand = () =>
    attempt("Reading", async () => openData(await api("list_images", { folder })));
  visit.onDrop = (_, [path]) => withSheet(path);
  show(
    sheets.length ? "Which file lists the study?" : `${images} images. Now their sizes`,
    sheets.length > 0 &&
      card(
        "",
        row(sheets.slice(0, 60).map((path) => button(fileName(path), () => withSheet(path)))),
      ),
    columns(
      el(
        "section",
        { class: "drop" },
        el("h2", {}, "Drop a sheet of specimen numbers and sizes"),
        row(chooser("Choose a file", visit.onDrop, { primary: true })),
        small("podkit matches its rows with the images' names."),
      ),
      card("Pick it from the app's folder", browser(withSheet, null)),
      card(
        "No sheet?",
        el("p", {}, "Mark the flaws on the images, and give their sizes there."),
        row(button("Mark the flaws myself", byHand)),
      ),
    ),
  );
}

/**
 * The runs in progress, and the studies that were last worked on.
 * @param {number} most
 */
function unfinished(most) {
  const running = known.running.map(({ folder, command, inputs }) => [
    "Running now",
    `${JOBS[command]}: ${inputs.map(fileName).join(", ")}`,
    button("Follow", () => go("result", folder)),
  ]);
  const drafts = known.drafts
    .slice(0, most)
    .map(({ name, path, changed }) => [
      changed,
      fileName(path),
      button("Carry on", () => go("data", name)),
    ]);
  return (
    running.length + drafts.length > 0 &&
    card("Your studies", table(["Last changed", "Data", ""], [...running, ...drafts]))
  );
}

export async function studyScreen() {
  const isOpen = watch();
  await refresh();
  if (!isOpen()) return;
  const pasted = el("textarea", { id: "pasted", rows: 5 });
  /**
   * @param {string} text
   * @param {string} kind
   * @param {Options} options
   */
  const example = (text, kind, options = {}) =>
    button(text, () =>
      attempt("Simulating", async () => openData(await api("example", { kind }), options)),
    );
  show(
    "Analyse a study",
    el(
      "section",
      { class: "drop" },
      el("h2", {}, "Drop a spreadsheet, or a folder of images with its sheet of sizes"),
      row(
        chooser("Choose a file", openUpload, { several: true, primary: true }),
        chooser("Choose a folder", openUpload, { folder: true }),
      ),
      small(
        `CSV, Excel, ODS or Parquet, up to ${known.limit / 1e6} MB a file. Nothing leaves this computer.`,
      ),
    ),
    columns(
      card(
        "Paste cells",
        el(
          "label",
          { for: "pasted", class: "small" },
          "Cells from a spreadsheet, with their headings",
        ),
        pasted,
        row(
          button("Read these cells", () =>
            send([["pasted.tsv", new Blob([pasted.value])]], openUpload),
          ),
        ),
      ),
      card(
        "Pick from the app's folder",
        browser(
          (path) => attempt("Opening", () => openFile(path)),
          (path) => attempt("Opening", () => openFolder(path)),
        ),
      ),
      card(
        "Try a simulated example",
        row(
          example("Signals", "signals", { threshold: "60", required: "2" }),
          example("Hits and misses", "calls"),
          example("Images", "images", { unit: "mils", pixel_size: "5", methods: ["adaptive"] }),
        ),
        small("Each opens as a file of your own would."),
      ),
    ),
    unfinished(MOST_RECENT),
  );
}

export async function earlierScreen() {
  const isOpen = watch();
  await refresh();
  if (!isOpen()) return;
  const rows = known.runs.map((run) => [
    run.created,
    JOBS[run.command],
    run.inputs.map(fileName).join(", "),
    button("Open", () => go("result", run.folder)),
  ]);
  const results = rows.length
    ? table(["Made", "Job", "Input", ""], rows)
    : "Results will be listed here, also after a restart.";
  show("Earlier results", card("", results), unfinished(Infinity));
}
