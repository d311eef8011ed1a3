//! Finds the form of an input from its contents, and reads it.

use super::c::Includes;
use super::devicetree::{self, Tree};
use super::edid::{self, Edid};
use super::panel::{Found, Panel};
use super::{allwinner, c_timing, fbset, kernel_log, kmsprint, modetest, pasted};
use super::{edid_decode, esp_idf, pi_overlay, pi_timings, rockchip_summary, turned, uboot, xorg};
use crate::input::{self, Limit};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::join;
use std::path::{Path, PathBuf};

/// Room for a board's device tree or a long log.
const LIMIT: Limit = Limit {
    what: "a file of timings",
    bytes: 8 * 1024 * 1024,
};

const PDF_LIMIT: Limit = Limit {
    what: "a PDF",
    bytes: 64 * 1024 * 1024,
};

pub struct Form {
    /// With its article.
    pub name: &'static str,
    /// Adds nothing for a text of another form.
    pub read: fn(&str, &mut Found),
}

const fn form(name: &'static str, read: fn(&str, &mut Found)) -> Form {
    Form { name, read }
}

pub const TEXT_FORMS: [Form; 12] = [
    form("a C initialiser", c_timing::read),
    form("an ESP-IDF configuration", esp_idf::read),
    form("Allwinner settings", allwinner::read),
    form("Raspberry Pi overlay parameters", pi_overlay::read),
    form("Raspberry Pi firmware timings", pi_timings::read),
    form("a U-Boot mode string", uboot::read),
    form("an fbset mode", fbset::read),
    form("modetest output", modetest::read),
    form("kmsprint output", kmsprint::read),
    form("edid-decode output", edid_decode::read),
    form("a kernel log or debugfs line", kernel_log::read),
    form("a Rockchip display summary", rockchip_summary::read),
];

/// No list is empty.
#[derive(Debug)]
pub enum Content {
    Edids(Vec<Edid>),
    /// The native timings first.
    DeviceTree(Vec<Panel>),
    /// The highest [`Panel::rank`] first.
    Listing(Vec<Panel>),
}

#[derive(Debug)]
pub struct Reading {
    /// With its article: "a device tree".
    pub form: String,
    pub content: Content,
    /// What had to be assumed or left out.
    pub notes: Vec<String>,
}

impl Reading {
    pub fn of_edids(edids: Vec<Edid>) -> Self {
        Self {
            form: "an EDID".into(),
            content: Content::Edids(edids),
            notes: Vec::new(),
        }
    }

    pub fn of_tree(tree: Tree) -> Result<Self> {
        let panels = tree.panels()?;
        if panels.is_empty() {
            let notes = join(tree.notes.iter().map(|note| format!("; {note}")), "");
            return Err(Failure::bad_input(format!(
                "the device tree has no panel, and no panel-timing or display-timings node{notes}"
            ))
            .hint("give the file that holds the panel's timing"));
        }
        Ok(Self {
            form: "a device tree".into(),
            content: Content::DeviceTree(panels),
            notes: tree.notes,
        })
    }

    /// A line that was typed as a modeline may be a row of another tool.
    pub fn of_modeline(text: &str) -> Result<Self> {
        let mut found = Found::default();
        modetest::read_marked(text, &mut found);
        kmsprint::read(text, &mut found);
        kernel_log::read(text, &mut found);
        if found.is_empty() {
            found.add(xorg::panel(text));
        }
        Self::of_listing("a modeline".into(), found)
    }

    fn of_listing(form: String, mut found: Found) -> Result<Self> {
        if found.is_over_limit {
            let message = format!("it has over {} timings", Found::MOST_PANELS);
            return Err(Failure::bad_input(message).hint("keep only the panel's"));
        }
        if found.panels.is_empty() && !found.failures.is_empty() {
            return Err(found.failures.remove(0));
        }
        let skipped = found.failures.iter();
        found
            .notes
            .extend(skipped.map(|failure| format!("skipped: {}", failure.message)));
        found.panels.sort_by_key(|it| std::cmp::Reverse(it.rank()));
        Ok(Self {
            form,
            content: Content::Listing(found.panels),
            notes: found.notes,
        })
    }
}

fn is_connector(path: &Path) -> bool {
    path.join("edid").is_file() || (!path.exists() && edid::is_connector(path))
}

/// Whether [`read`] would [`load`] the path.
pub fn is_file(path: &Path) -> bool {
    !is_connector(path) && !path.is_dir()
}

/// A download may have other bytes before the mark.
pub fn is_pdf(bytes: &[u8]) -> bool {
    bytes.windows(5).take(1024).any(|it| it == b"%PDF-")
}

pub fn load(path: &Path) -> Result<Vec<u8>> {
    input::read_by_start(path, LIMIT, |start| is_pdf(start).then_some(PDF_LIMIT))
}

/// Puts the input's name before the message.
pub fn located(path: &Path, failure: Failure) -> Failure {
    Failure {
        message: match path.to_str() {
            Some("-") => format!("standard input: {}", failure.message),
            _ => format!("{}: {}", path.display(), failure.message),
        },
        ..failure
    }
}

/// Reads a file, standard input for `-`, the folder of a live device tree, or a connector's EDID.
pub fn read(path: &Path, include_folders: &[PathBuf]) -> Result<Reading> {
    if is_connector(path) {
        return edid::read_all(path).map(Reading::of_edids);
    }
    if path.is_dir() {
        return Reading::of_tree(Tree::read(path)?);
    }
    read_loaded(path, &load(path)?, include_folders)
}

pub fn read_loaded(path: &Path, bytes: &[u8], include_folders: &[PathBuf]) -> Result<Reading> {
    let includes = devicetree::includes_for(path, include_folders);
    let reading = parse(bytes, Some(&includes)).map_err(|failure| located(path, failure))?;
    // Vendors' comments are often in a code page, and do no harm.
    if let Content::DeviceTree(panels) | Content::Listing(panels) = &reading.content
        && !panels.iter().all(Panel::has_ascii_names)
    {
        input::warn_of_guess(path.display(), bytes);
    }
    Ok(reading)
}

pub fn parse(bytes: &[u8], includes: Option<&Includes>) -> Result<Reading> {
    let bad_tree = |why: String| {
        Failure::bad_input(format!("cannot read the device tree: {why}"))
            .hint("correct that place, or give the compiled .dtb")
    };
    let bad_edid = |why: String| {
        Failure::bad_input(format!("cannot read the EDID: {why}")).hint("dump it again, whole")
    };
    if is_pdf(bytes) {
        return Err(Failure::bad_input("a PDF holds no mode to judge")
            .hint("draft a profile from it with `panelctl profile import`"));
    }
    if devicetree::is_blob(bytes) {
        return Reading::of_tree(Tree::parse(bytes, None).map_err(bad_tree)?);
    }
    if edid::is_binary(bytes) {
        return Edid::all_in(bytes).map(Reading::of_edids).map_err(bad_edid);
    }
    let text = pasted::clean(&input::decode(bytes));
    if text.trim().is_empty() {
        return Err(Failure::bad_input("it is empty").hint(
            "give a file with a timing; a connector's edid file is empty while the panel is off",
        ));
    }

    // A post may hold a device tree that says nothing, and the timing in another form.
    let mut from_tree = None;
    if devicetree::is_source(&text) {
        let tree = devicetree::parse_source(&text, includes).map_err(bad_tree);
        match tree.and_then(Reading::of_tree) {
            Ok(reading) if has_timing(&reading) => return Ok(reading),
            other => from_tree = Some(other),
        }
    }
    let mut found = Found::default();
    let mut forms = Vec::new();
    for form in &TEXT_FORMS {
        let before = found.panels.len();
        (form.read)(&text, &mut found);
        if found.panels.len() > before {
            forms.push(form.name);
        }
    }
    match Edid::all_in_text(&text) {
        // A tree's tables of numbers may start like a DisplayID.
        Ok(edids) if from_tree.is_some() && edids.iter().all(|it| it.timings.is_empty()) => {}
        Ok(edids) if !edids.is_empty() && !is_better_than_edids(&found, &edids) => {
            return Ok(Reading::of_edids(edids));
        }
        Err(why) => found.fail(bad_edid(why)),
        Ok(_) => {}
    }
    // Other forms have rows of figures that would pass for a modeline, so this one comes last.
    if found.is_empty() {
        forms.push("a modeline");
        xorg::read(&text, &mut found);
    }
    match from_tree {
        Some(reading) if found.panels.is_empty() => return reading,
        Some(Err(failure)) => found.fail(failure),
        _ => {}
    }
    if found.is_empty() && !found.is_over_limit {
        if !panelctl_core::timing::modeline::has_figures(&text) {
            return Err(Failure::bad_input("it holds no timing in a known form").hint(
                "give an EDID, a device tree, a modeline, a C initialiser, a config.txt or .fex file, \
                 a U-Boot mode, or the output of fbset, modetest, kmsprint, edid-decode or debugfs. \
                 `profile import` also takes a datasheet as PDF or from `pdftotext -layout`, or its timing table",
            ));
        }
        found.add(xorg::panel(&text));
    }
    turned::name_settings(&text, &mut found.panels);
    Reading::of_listing(join(forms, " and "), found)
}

fn has_timing(reading: &Reading) -> bool {
    matches!(&reading.content, Content::DeviceTree(panels) if panels[0].timing.is_some())
}

/// `modetest` shows a monitor's EDID beside the modes of a panel that has none, and a driver's
/// commands may start like an EDID.
fn is_better_than_edids(found: &Found, edids: &[Edid]) -> bool {
    if edids.iter().all(|edid| edid.timings.is_empty()) {
        return !found.panels.is_empty();
    }
    let on_panel_links = found.panels.iter().filter(|it| it.facts.bus.is_some());
    let modes: Vec<_> = on_panel_links
        .filter_map(|panel| panel.typical_mode([None; 2]))
        .map(|mode| (mode.h.total, mode.v.total))
        .collect();
    let mut edid_modes = edids.iter().flat_map(Edid::modes);
    !modes.is_empty() && !edid_modes.any(|mode| modes.contains(&(mode.h.total, mode.v.total)))
}
