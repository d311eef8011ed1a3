//! Draws a page into a list of its words, horizontal lines and pictures.

use hayro_interpret::font::Glyph;
use hayro_interpret::hayro_cmap::BfString;
use hayro_interpret::hayro_syntax::page::Page;
use hayro_interpret::{
    BlendMode, ClipPath, Context, Device, GlyphDrawMode, Image, InterpreterCache,
    InterpreterSettings, Paint, PathDrawMode, SoftMask, TransformExt, interpret_page,
};
use kurbo::{Affine, BezPath, Line, PathSeg, Point, Rect, Vec2};
use std::collections::HashSet;
use std::f64::consts::FRAC_PI_2;
use std::fmt::Write;

/// Glyphs are drawn in thousandths of the font's size.
const EM: f64 = 1000.0;

struct Letter {
    text: String,
    origin: Point,
    width: f64,
    size: f64,
    /// The direction of the text, in quarter turns.
    turns: usize,
}

#[derive(Default)]
struct Marks {
    page: Rect,
    letters: Vec<Letter>,
    lines: Vec<Line>,
    picture_area: f64,
}

impl Device<'_> for Marks {
    fn draw_glyph(
        &mut self,
        glyph: &Glyph<'_>,
        transform: Affine,
        glyph_transform: Affine,
        _: &Paint<'_>,
        mode: &GlyphDrawMode,
    ) {
        let place = transform * glyph_transform;
        let [a, b, c, d, ..] = place.as_coeffs();
        let along = Vec2::new(a, b);
        let turns = along.atan2() / FRAC_PI_2;
        let origin = place * Point::ZERO;
        // Slanting text is a watermark, and invisible text a scanner's guess.
        if (turns - turns.round()).abs() > 0.02
            || matches!(mode, GlyphDrawMode::Invisible)
            || !self.page.contains(origin)
        {
            return;
        }
        let advance = match glyph {
            Glyph::Outline(glyph) => glyph.advance_width().filter(|width| *width > 0.0),
            Glyph::Type3(_) => None,
        };
        self.letters.push(Letter {
            text: match glyph.as_unicode() {
                Some(BfString::Char(letter)) => letter.into(),
                Some(BfString::String(letters)) => letters,
                None => char::REPLACEMENT_CHARACTER.into(),
            },
            origin,
            width: along.hypot() * advance.map_or(EM / 2.0, f64::from),
            size: c.hypot(d) * EM,
            turns: turns.round().rem_euclid(4.0) as usize % 4,
        });
    }

    fn draw_path(&mut self, path: &BezPath, transform: Affine, _: &Paint<'_>, _: &PathDrawMode) {
        for segment in path.segments() {
            if let PathSeg::Line(line) = transform * segment
                && line.p0.distance(line.p1) > 8.0
            {
                self.lines.push(line);
            }
        }
    }

    fn draw_image(&mut self, image: Image<'_, '_>, transform: Affine) {
        let pixels = Rect::new(0.0, 0.0, image.width().into(), image.height().into());
        let area = transform.transform_rect_bbox(pixels);
        // Some printer drivers draw a table's lines as pictures.
        if area.height() < 2.0 {
            let end = Point::new(area.x1, area.y0);
            self.lines.push(Line::new(area.origin(), end));
        }
        self.picture_area += area.area();
    }

    fn set_soft_mask(&mut self, _: Option<SoftMask<'_>>) {}
    fn set_blend_mode(&mut self, _: BlendMode) {}
    fn push_clip_path(&mut self, _: &ClipPath) {}
    fn push_transparency_group(&mut self, _: f32, _: Option<SoftMask<'_>>, _: BlendMode) {}
    fn pop_clip_path(&mut self) {}
    fn pop_transparency_group(&mut self) {}
}

/// Joins letters in the order in which they were drawn. A word takes in its subscript.
fn words(letters: impl Iterator<Item = Letter>) -> Vec<Letter> {
    let mut words: Vec<Letter> = Vec::new();
    let mut drawn = HashSet::new();
    let mut is_open = false;
    for letter in letters {
        if letter.text.trim().is_empty() {
            is_open = false;
            continue;
        }
        // Bold type is often the same text drawn again, a little aside.
        let spot = |dx, dy| {
            let Vec2 { x, y } = letter.origin.to_vec2() / (0.06 * letter.size);
            (
                letter.text.chars().next(),
                i64::from(x as i32) + dx,
                i64::from(y as i32) + dy,
            )
        };
        if (0..9).any(|at| drawn.contains(&spot(at % 3 - 1, at / 3 - 1))) {
            continue;
        }
        drawn.insert(spot(0, 0));
        if is_open && let Some(word) = words.last_mut() {
            let size = word.size.max(letter.size);
            let step = (letter.origin - word.origin - Vec2::new(word.width, 0.0)) / size;
            // A raised digit after a figure is a footnote's mark, and no part of the figure.
            if (-0.3..0.17).contains(&step.x) && (-0.15..0.45).contains(&step.y) {
                word.text += &letter.text;
                word.width = letter.origin.x + letter.width - word.origin.x;
                continue;
            }
        }
        words.push(letter);
        is_open = true;
    }
    words
}

pub fn list<'a>(page: &Page<'a>, cache: &InterpreterCache<'a>) -> String {
    let (width, height) = page.render_dimensions();
    let mut marks = Marks {
        page: Rect::new(0.0, 0.0, width.into(), height.into()),
        ..Marks::default()
    };
    let transform = page.initial_transform(true).to_kurbo();
    let settings = InterpreterSettings::default();
    let mut context = Context::new(transform, marks.page, cache, page.xref(), settings);
    interpret_page(page, &mut context, &mut marks);

    // A wide table may be printed on its side.
    let count = |turns: &usize| marks.letters.iter().filter(|it| it.turns == *turns).count();
    let turns = (0..4).rev().max_by_key(count).unwrap_or(0);
    let upright = Affine::rotate(-FRAC_PI_2 * turns as f64);
    let letters = marks.letters.into_iter().filter(|it| it.turns == turns);
    let letters = letters.map(|letter| Letter {
        origin: upright * letter.origin,
        ..letter
    });

    let mut list = String::from("page\n");
    for word in words(letters) {
        let Point { x, y } = word.origin;
        let text = word.text.replace(char::is_control, "\u{fffd}");
        let right = x + word.width;
        let _ = writeln!(
            list,
            "word {x:.1} {right:.1} {y:.1} {:.1} {text}",
            word.size
        );
    }
    for line in marks.lines {
        let Rect { x0, y0, x1, y1 } = Rect::from_points(upright * line.p0, upright * line.p1);
        if y1 - y0 < 1.0 {
            let _ = writeln!(list, "rule {x0:.1} {x1:.1} {y0:.1}");
        }
    }
    let _ = writeln!(
        list,
        "picture {:.2}",
        marks.picture_area / marks.page.area()
    );
    list
}
