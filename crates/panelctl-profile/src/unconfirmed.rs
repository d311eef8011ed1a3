//! A draft: a profile with figures that nobody has checked against the datasheet.

use crate::Profile;
use panelctl_core::failure::{Failure, Result};
use panelctl_core::problem::Problem;
use panelctl_core::text::join;

impl Profile {
    pub fn is_draft(&self) -> bool {
        !self.unconfirmed.is_empty()
    }

    /// Whether the list names `key`, the table that holds it, or a part of it. Case does not count.
    pub fn is_unconfirmed(&self, key: &str) -> bool {
        let steps = |key: &str| format!("{}.", key.trim().replace('"', "").to_ascii_lowercase());
        let key = steps(key);
        let mut listed = self.unconfirmed.iter().map(|it| steps(it));
        listed.any(|it| it.starts_with(&key) || key.starts_with(&it))
    }

    /// What a draft leaves open, and how to confirm it.
    pub fn draft_problem(&self) -> Option<Problem> {
        if !self.is_draft() {
            return None;
        }
        let message = format!(
            "{} is a draft, and powers no panel: nobody has confirmed {}",
            self.id,
            join(&self.unconfirmed, ", ")
        );
        let fix = "check those against the datasheet, then remove `unconfirmed` from the profile";
        Some(Problem::new("unconfirmed", message, fix))
    }

    /// For whatever would power a real panel.
    pub fn refuse_draft(&self) -> Result<()> {
        match self.draft_problem() {
            Some(problem) => Err(Failure::refused(problem.message).hint(problem.fix)),
            None => Ok(()),
        }
    }
}
