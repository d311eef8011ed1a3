//! `panelctl profile list` and `panelctl profile search`

use crate::cli::Options;
use crate::cli::output::{self, HEADING, Verdict};
use panelctl_core::failure::{Failure, Result};
use panelctl_core::text::Text;
use panelctl_profile::search::Query;
use panelctl_profile::{Library, Profile};
use serde_json::{Value, json};
use std::{cmp::Reverse, sync::Arc};

/// Of the id and the title together, so that the table fits 80 columns.
const NAMES_WIDTH: usize = 51;
/// The id's share, where not every id and title fit.
const ID_WIDTH: usize = 25;

pub fn all(library: &Library, options: &Options) -> Result<bool> {
    library.failures().for_each(output::warn);
    let profiles: Vec<_> = library.every_profile().collect();
    print(library, &profiles, options)
}

pub fn search(library: &Library, words: &str, options: &Options) -> Result<Verdict> {
    let query = Query::parse(words);
    if query.is_empty() {
        return Err(Failure::bad_input("there is no word to search for")
            .hint("give a part number, a maker, a size such as 1024x600 or 7in, or a link"));
    }
    library.failures().for_each(output::warn);
    let mut scored = Vec::new();
    for profile in library.every_profile() {
        if let Some(score) = query.score(&profile) {
            scored.push(((Reverse(score), library.origin(&profile.id)), profile));
        }
    }
    scored.sort_by_key(|(rank, _)| *rank);
    let found: Vec<_> = scored.into_iter().map(|(_, profile)| profile).collect();
    if options.json || !found.is_empty() {
        print(library, &found, options)?;
    }
    if found.is_empty() {
        let message = format!("no profile fits `{}`", Text::new(words));
        return Err(Failure::refused(message).hint(
            "fewer words, or the start of the part number; `panelctl profile new` and \
             `panelctl profile import` make a profile",
        ));
    }
    Ok(Verdict::Yes)
}

fn print(library: &Library, profiles: &[Arc<Profile>], options: &Options) -> Result<bool> {
    if options.json {
        let entries: Vec<_> = profiles.iter().map(|it| entry(library, it)).collect();
        return output::print_json(&json!({ "profiles": entries }));
    }
    let widest = |of: fn(&Profile) -> String| {
        profiles
            .iter()
            .map(|it| output::width(&of(it)))
            .max()
            .unwrap_or(0)
    };
    let mut id_width = widest(|it| it.id.to_string()).max("id".len());
    if id_width + 2 + widest(Profile::title) > NAMES_WIDTH {
        id_width = id_width.min(ID_WIDTH);
    }
    let headings = [&names("id", id_width, &["panel"]), "size", "link", "origin"];
    let mut rows = vec![
        headings
            .map(|it| format!("{HEADING}{it}{HEADING:#}"))
            .to_vec(),
    ];
    rows.extend(
        profiles
            .iter()
            .map(|profile| row(library, profile, id_width)),
    );
    output::print(output::table(&rows))
}

/// `None` where only the panel's EDID says.
fn size(profile: &Profile) -> Option<[u32; 2]> {
    let size = [profile.timing.width.0, profile.timing.height.0];
    (!size.contains(&0)).then_some(size)
}

fn entry(library: &Library, profile: &Profile) -> Value {
    let file = library.path_of(&profile.id);
    json!({
        "id": profile.id,
        "maker": profile.maker,
        "model": profile.model,
        "width": profile.timing.width,
        "height": profile.timing.height,
        "link": profile.link.kind,
        "file": file.as_ref().map(|path| path.to_string_lossy()),
        "origin": library.origin(&profile.id),
        "unconfirmed": profile.unconfirmed,
        "compatible": profile.identity.compatible,
        "products": profile.identity.products,
    })
}

/// The id, and the first of the titles that fits. A longer id takes both columns, and names its
/// panel anyway.
fn names(id: &str, id_width: usize, titles: &[&str]) -> String {
    let fits = |title: &&&str| id_width + 2 + output::width(title) <= NAMES_WIDTH;
    match titles.iter().find(fits) {
        Some(title) if id.len() <= id_width => format!("{id:id_width$}  {title}"),
        _ => id.into(),
    }
}

fn row(library: &Library, profile: &Profile, id_width: usize) -> Vec<String> {
    vec![
        names(&profile.id, id_width, &[&profile.title(), &profile.model]),
        size(profile).map_or("-".into(), |[width, height]| format!("{width}x{height}")),
        profile.link.kind.to_string(),
        if profile.is_draft() {
            "draft".into()
        } else {
            library.origin(&profile.id).to_string()
        },
    ]
}
