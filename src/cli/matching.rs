//! `panelctl match`

use super::Options;
use super::output::{self, BAD, CAUTION, GOOD, Verdict};
use panelctl_core::failure::Result;
use panelctl_core::text::Text;
use panelctl_profile::matching::{Match, Outcome};
use serde_json::json;

pub fn run(args: super::edid::Args, options: &Options) -> Result<Verdict> {
    let library = options.library()?;
    library.failures().for_each(output::warn);
    super::edid::for_each(&args.sources, |source, edid| {
        let Match {
            outcome,
            profiles,
            reason,
        } = library.identify(edid);
        profiles.iter().for_each(|it| output::warn_of_draft(it));
        let file = source.to_string_lossy();
        let ids = profiles.iter().map(|it| &it.id).collect::<Vec<_>>();
        let text = if options.json {
            output::json_line(
                &json!({ "file": file, "result": outcome, "profiles": ids, "reason": reason }),
            )
        } else {
            let result = match outcome {
                Outcome::Matched => format!("{GOOD}matched{GOOD:#} {}", ids[0]),
                Outcome::Ambiguous => format!("{CAUTION}ambiguous{CAUTION:#}"),
                Outcome::Unknown => format!("{BAD}unknown{BAD:#}"),
            };
            format!(
                "{}: {result}\n{}",
                Text::new(&file),
                output::wrap(&reason, "  ", "  ")
            )
        };
        (text, (outcome == Outcome::Matched).into())
    })
}
