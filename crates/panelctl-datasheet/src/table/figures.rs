//! Finds the figures in a line, and the column of each.

use super::header::{Columns, Header, Limit};
use crate::cell::{Cell, Unit};
use crate::source::{Layout, Line};
use panelctl_core::text::join;
use std::ops::Range;

pub const UNSURE_COLUMN: &str =
    "It is not clear which figure is the least, the typical or the greatest";

/// The figures of one row.
#[derive(Debug)]
pub struct Figures {
    /// Which of the line's words they are.
    pub words: Range<usize>,
    pub cells: Vec<(Limit, Cell)>,
    pub doubt: Option<&'static str>,
    /// They do not stand under a header's columns, and may be part of a sentence.
    pub is_loose: bool,
}

impl Figures {
    fn numbers(&self) -> usize {
        self.cells.iter().filter_map(|it| it.1.number()).count()
    }
}

pub struct Reader<'a> {
    pub line: &'a Line,
    /// One for each word.
    pub cells: Vec<Cell>,
    pub header: Option<&'a Header>,
}

impl<'a> Reader<'a> {
    pub fn new(line: &'a Line, header: Option<&'a Header>) -> Self {
        let mut cells: Vec<Cell> = line.words.iter().map(|it| Cell::new(&it.text)).collect();
        // No term of `Thd + 64` or `2 x 960` is a figure.
        for at in 1..cells.len().saturating_sub(1) {
            if ["+", "x", "*", "~"].contains(&&*line.words[at].text) {
                cells[at - 1..=at + 1].fill(Cell::Unreadable);
            }
        }
        Self {
            line,
            cells,
            header,
        }
    }

    /// The figures under `columns`, from the word `start` on.
    pub fn figures(&self, start: usize, columns: Option<&Columns>) -> Option<Figures> {
        let in_order = self.run(start).and_then(|run| match columns {
            Some(columns) => self.in_order(run, columns),
            None => self.without_header(run),
        });
        let (Some(columns), Layout::Placed) = (columns, self.line.layout) else {
            return in_order;
        };
        // Figures may be set flush right under a header that is flush left.
        match (self.in_place(start, columns), in_order) {
            (Some(placed), Some(ordered))
                if ordered.numbers() > placed.numbers() && ordered.doubt.is_none() =>
            {
                Some(ordered)
            }
            (Some(placed), _) => Some(placed),
            (None, ordered) => ordered.map(|it| Figures {
                doubt: Some(UNSURE_COLUMN),
                is_loose: true,
                ..it
            }),
        }
    }

    /// The unit that stands beside these words.
    pub fn unit_beside(&self, words: &Range<usize>) -> Option<Unit> {
        let at = match self.header {
            Some(header) if header.has_units_first => words.start.checked_sub(1)?,
            _ => words.end,
        };
        self.cells.get(at)?.unit()
    }

    /// The first run of figures that has a unit, or else the longest.
    fn run(&self, start: usize) -> Option<Range<usize>> {
        let mut runs = Vec::new();
        let mut at = start;
        for chunk in self.cells[start..].chunk_by(|a, b| a.is_figure() == b.is_figure()) {
            let run = at..at + chunk.len();
            at = run.end;
            let has_number = chunk.iter().any(|it| it.number().is_some());
            let has_unit = self.unit_beside(&run).is_some()
                || chunk
                    .iter()
                    .any(|it| it.number().is_some_and(|it| it.unit.is_some()));
            // A number at the start counts the rows, as in `1 horizontal line`.
            let is_index = run == (0..1) && self.cells.len() > 2;
            if chunk[0].is_figure() && !is_index && (has_number || (has_unit && chunk.len() > 1)) {
                runs.push((run, has_unit));
            }
        }
        // The `60Hz` or `10%` of a row's name comes before its figures.
        let is_word = |run: &Range<usize>| run.len() == 1 && self.unit_beside(run).is_none();
        let with_unit = runs.iter().find(|it| it.1 && !is_word(&it.0));
        let is_level = |run: &Range<usize>| self.line.words[run.start].text.ends_with('%');
        let rank = |it: &&(Range<usize>, bool)| (it.0.len(), it.1, !is_level(&it.0));
        let longest = runs.iter().rev().max_by_key(rank);
        with_unit.or(longest).map(|it| it.0.clone())
    }

    fn trimmed(&self, mut run: Range<usize>, is_spare: impl Fn(usize) -> bool) -> Range<usize> {
        while run.len() > 1 && is_spare(run.start) {
            run.start += 1;
        }
        while run.len() > 1 && is_spare(run.end - 1) {
            run.end -= 1;
        }
        run
    }

    fn assign(
        &self,
        words: Range<usize>,
        limits: &[Limit],
        doubt: Option<&'static str>,
    ) -> Figures {
        let cells = limits
            .iter()
            .copied()
            .zip(self.cells[words.clone()].iter().copied());
        Figures {
            cells: cells.collect(),
            words,
            doubt,
            is_loose: false,
        }
    }

    fn without_header(&self, run: Range<usize>) -> Option<Figures> {
        let figures = self.trimmed(run.clone(), |at| self.line.words[at].text.is_empty());
        let assigned = match figures.len() {
            1 => self.assign(figures, &[Limit::Typ], None),
            2 => self.assign(figures, &[Limit::Min, Limit::Max], Some(UNSURE_COLUMN)),
            3 => self.assign(figures, &[Limit::Min, Limit::Typ, Limit::Max], None),
            _ => return None,
        };
        Some(Figures {
            words: run,
            is_loose: true,
            ..assigned
        })
    }

    fn in_order(&self, run: Range<usize>, columns: &Columns) -> Option<Figures> {
        let header = self.header?;
        let limits: Vec<Limit> = columns.0.iter().map(|it| it.0).collect();
        let count = limits.len();
        let words = &self.line.words;
        let has_positions = header.layout == self.line.layout
            && !matches!(header.layout, Layout::Flowing | Layout::Stacked);
        let column_of = |at: usize| {
            if has_positions {
                columns.at(words[at].centre())
            } else {
                None
            }
        };
        let is_number = |at: &usize| self.cells[*at].number().is_some();

        // Where no unit parts them, the column of notes follows the figures.
        let last = run.end - 1;
        let is_mark = words[last].text.len() == 3 && words[last].text.starts_with('(');
        let is_note = if has_positions {
            column_of(last).is_none() && (is_mark || self.cells[last] == Cell::Empty)
        } else {
            is_mark
        };
        if is_note && run.len() > 1 && self.cells.get(run.end).and_then(Cell::unit).is_none() {
            let mut figures = self.in_order(run.start..last, columns)?;
            if !has_positions && words[run.start].text.starts_with('(') && run.len() <= count {
                figures.doubt = Some(UNSURE_COLUMN);
            }
            return Some(figures);
        }

        if run.len() < count {
            let places: Option<Vec<(usize, bool)>> = run.clone().map(column_of).collect();
            // Cells that were merged have shifted those after them.
            let places = places.filter(|places| {
                header.layout != Layout::Cells && places.is_sorted_by(|a, b| a.0 < b.0)
            });
            let Some(places) = places else {
                let figures = self.without_header(run)?;
                return Some(Figures {
                    doubt: Some(UNSURE_COLUMN),
                    is_loose: figures.cells.len() == 1,
                    ..figures
                });
            };
            let limits: Vec<Limit> = places.iter().map(|it| limits[it.0]).collect();
            let is_centred = places.iter().all(|it| it.1);
            return Some(self.assign(run, &limits, (!is_centred).then_some(UNSURE_COLUMN)));
        }

        // The cells around the figures may be empty, or hold a condition.
        let first = run
            .clone()
            .find(|at| column_of(*at).is_some_and(|it| it.0 == 0));
        let first = first.filter(|at| at + count <= run.end);
        let has_unit = self.unit_beside(&run).is_some();
        let start = match first {
            _ if header.sets.len() > 1 && run.len() >= 2 * count => run.start,
            _ if has_unit && header.has_units_first => run.start,
            _ if has_unit => run.end - count,
            Some(first) => first,
            None => run.start,
        };
        let taken = start..start + count;
        let others = run.clone().filter(|at| !taken.contains(at));
        let spare_numbers = others.filter(is_number).count();
        if spare_numbers > count * header.sets.len() {
            return None;
        }
        // With a dash among them, the order alone can be a column out.
        let mut numbers = taken.clone().filter(is_number);
        let is_shifted = numbers.clone().count() < count
            && if header.layout == Layout::Aligned && has_positions {
                numbers.any(|at| column_of(at).is_none_or(|it| it.0 != at - start))
            } else {
                run.len() > count && first != Some(start) && header.layout != Layout::Cells
            };
        let doubt = (spare_numbers > 0 || is_shifted).then_some(UNSURE_COLUMN);
        Some(Figures {
            words: run,
            ..self.assign(taken, &limits, doubt)
        })
    }

    /// In a PDF, each word belongs to the column that it stands under.
    fn in_place(&self, start: usize, columns: &Columns) -> Option<Figures> {
        let words = &self.line.words;
        let column_of = |at: usize| columns.at(words[at].centre());
        let first = (start..words.len()).find(|at| column_of(*at).is_some())?;
        let end = (first..words.len()).find(|at| column_of(*at).is_none());
        let inside = first..end.unwrap_or(words.len());
        let is_in_sentence =
            first > 0 && words[first].left - words[first - 1].right < 0.4 * self.line.size;
        let mut figures = Figures {
            words: inside.clone(),
            cells: Vec::new(),
            doubt: None,
            is_loose: false,
        };
        let mut is_centred = true;
        for (column, (limit, _)) in columns.0.iter().enumerate() {
            let under = inside
                .clone()
                .filter(|at| column_of(*at).is_some_and(|it| it.0 == column));
            let under: Vec<usize> = under.collect();
            let (Some(left), Some(right)) = (under.first(), under.last()) else {
                continue;
            };
            let centre = words[*left].left.midpoint(words[*right].right);
            is_centred &= columns.at(centre).is_some_and(|it| it.1);
            let cell = match Cell::new(&join(under.iter().map(|at| &words[*at].text), " ")) {
                Cell::Words if under.len() > 3 => return None,
                Cell::Words if under.len() > 1 => Cell::Unreadable,
                Cell::Words | Cell::Unit(_) => Cell::Formula,
                cell => cell,
            };
            figures.cells.push((*limit, cell));
        }
        let is_full = figures.cells.len() == columns.0.len();
        let is_same_page = self.header.is_some_and(|it| it.place == self.line.place);
        if !(is_full || is_centred && is_same_page) {
            figures.doubt = Some(UNSURE_COLUMN);
        }
        let is_dashes = is_full && figures.cells.iter().all(|it| it.1 == Cell::Empty);
        (!is_in_sentence && (figures.numbers() > 0 || is_dashes)).then_some(figures)
    }
}
