//! Line and scatter plots, drawn as SVG.

use std::fmt::Display;

use plotters::{
    coord::Shift,
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::axis::Axis;
use crate::Outcome;

/// plotters rounds to whole units, so a pixel is several of them, to keep curves smooth.
const PIXEL: i32 = 4;
const FONT_PIXELS: i32 = 13;
const ROW_PIXELS: i32 = 18;
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// Panels in a grid, under one caption.
pub struct Figure {
    pub(super) name: String,
    pub(super) caption: String,
    columns: usize,
    panels: Vec<Panel>,
}

impl Figure {
    /// A figure that is written to `PAPER-NAME.svg`.
    pub fn new(name: impl Display, caption: impl Display) -> Self {
        Self {
            name: name.to_string(),
            caption: caption.to_string(),
            columns: 1,
            panels: Vec::new(),
        }
    }

    /// Sets panels side by side, row by row. Otherwise they are stacked.
    pub fn columns(self, columns: usize) -> Self {
        Self { columns: columns.max(1), ..self }
    }

    /// Adds a panel.
    pub fn panel(mut self, panel: Panel) -> Self {
        self.panels.push(panel);
        self
    }

    pub(super) fn svg(&self) -> Outcome<String> {
        let rows = self.panels.len().div_ceil(self.columns);
        if rows == 0 {
            return Err("the figure has no panel".into());
        }
        let width = if self.columns == 1 { 760 } else { 980 };
        let height = rows as u32 * if rows == 1 { 340 } else { 270 };
        let size = (width * PIXEL as u32, height * PIXEL as u32);
        let mut svg = String::new();
        {
            let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
            root.fill(&WHITE)?;
            for (panel, area) in self.panels.iter().zip(root.split_evenly((rows, self.columns))) {
                panel.draw(&area)?;
            }
            root.present()?;
        }
        let attributes = |(width, height)| format!("width=\"{width}\" height=\"{height}\"");
        Ok(svg.replacen(&attributes(size), &attributes((width, height)), 1))
    }
}

/// One pair of axes. Each series takes the next colour, and an empty label keeps it out of the
/// legend. A point that is not finite, or not positive on a logarithmic axis, leaves a gap.
#[derive(Default)]
pub struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
}

struct Series {
    label: String,
    mark: Mark,
    colour: usize,
    points: Vec<(f64, f64)>,
}

#[derive(Clone, Copy)]
enum Mark {
    Line,
    Dashed,
    Dots,
}

impl Panel {
    /// An empty panel with linear axes.
    pub fn new(x_label: impl Display, y_label: impl Display) -> Self {
        let axis = |label| Axis { label, ..Axis::default() };
        Self { x: axis(x_label.to_string()), y: axis(y_label.to_string()), ..Self::default() }
    }

    /// Sets a heading.
    pub fn title(self, title: impl Display) -> Self {
        Self { title: title.to_string(), ..self }
    }

    /// Makes the horizontal axis logarithmic.
    pub fn log_x(mut self) -> Self {
        self.x.logarithmic = true;
        self
    }

    /// Makes the vertical axis logarithmic.
    pub fn log_y(mut self) -> Self {
        self.y.logarithmic = true;
        self
    }

    /// Fixes the vertical axis. What lies beyond is drawn at its edge.
    pub fn y_range(mut self, low: f64, high: f64) -> Self {
        self.y.limits = Some([low, high]);
        self
    }

    /// Adds a solid line.
    pub fn line(self, label: impl Display, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(Mark::Line, label.to_string(), points.into_iter().collect())
    }

    /// Adds a dashed line, as for a true value or a bound.
    pub fn dashed(self, label: impl Display, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(Mark::Dashed, label.to_string(), points.into_iter().collect())
    }

    /// Adds dots.
    pub fn scatter(
        self,
        label: impl Display,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.with(Mark::Dots, label.to_string(), points.into_iter().collect())
    }

    /// Gives the latest series the colour of the one before.
    pub fn same_colour(mut self) -> Self {
        if let [.., before, latest] = &mut self.series[..] {
            latest.colour = before.colour;
        }
        self
    }

    fn with(mut self, mark: Mark, label: String, points: Vec<(f64, f64)>) -> Self {
        let colour = self.series.last().map_or(0, |last| (last.colour + 1) % COLOURS.len());
        self.series.push(Series { label, mark, colour, points });
        self
    }

    fn draw(&self, area: &Area) -> Outcome<()> {
        let shown = |&(x, y): &(f64, f64)| self.x.can_show(x) && self.y.can_show(y);
        let points = || self.series.iter().flat_map(|s| &s.points).copied().filter(shown);
        let dotted = self.series.iter().any(|series| matches!(series.mark, Mark::Dots));
        let x = self.x.scale(points().map(|point| point.0), if dotted { 0.03 } else { 0.0 });
        let y_margin = if self.y.limits.is_some() { 0.0 } else { 0.05 };
        let y = self.y.scale(points().map(|point| point.1), y_margin);
        let (x, y) = x.zip(y).ok_or_else(|| format!("nothing to plot as {}", self.y.label))?;

        let mut chart = ChartBuilder::on(area)
            .margin_top(self.draw_heading(area)? * PIXEL)
            .margin_right(20 * PIXEL)
            .margin_left(4 * PIXEL)
            .margin_bottom(6 * PIXEL)
            .x_label_area_size(40 * PIXEL)
            .y_label_area_size(72 * PIXEL)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .x_labels(9)
            .y_labels(8)
            .max_light_lines(0)
            .set_all_tick_mark_size(4 * PIXEL)
            .bold_line_style(RGBColor(228, 228, 228).stroke_width(PIXEL as u32))
            .axis_style(BLACK.stroke_width(PIXEL as u32))
            .label_style(font())
            .draw()?;
        let (left, top) = area.get_base_pixel();
        for series in &self.series {
            for piece in series.points.split(|point| !shown(point)) {
                let placed = piece.iter().map(|point| chart.backend_coord(point));
                series.draw(area, placed.map(|(x, y)| (x - left, y - top)).collect())?;
            }
        }
        Ok(())
    }

    /// Draws the title and legend above the axes, where they hide no data. Returns their height.
    fn draw_heading(&self, area: &Area) -> Outcome<i32> {
        const LEFT: i32 = 76;
        let at = |x, y| (x * PIXEL, y * PIXEL);
        let text =
            |font: FontDesc<'static>| font.color(&BLACK).pos(Pos::new(HPos::Left, VPos::Center));
        let (mut x, mut y) = (LEFT, 12);
        if !self.title.is_empty() {
            area.draw_text(&self.title, &text(font().style(FontStyle::Bold)), at(x, y))?;
            y += ROW_PIXELS;
        }
        for series in self.series.iter().filter(|series| !series.label.is_empty()) {
            // No font is at hand to measure, so allow a generous mean width for a letter.
            let width = 40 + 7 * series.label.chars().count() as i32;
            if x > LEFT && (x + width) * PIXEL > area.dim_in_pixel().0 as i32 {
                (x, y) = (LEFT, y + ROW_PIXELS);
            }
            let sample = match series.mark {
                Mark::Dots => vec![at(x + 14, y)],
                Mark::Line | Mark::Dashed => vec![at(x, y), at(x + 22, y)],
            };
            series.draw(area, sample)?;
            area.draw_text(&series.label, &text(font()), at(x + 27, y))?;
            x += width;
        }
        Ok(if x > LEFT { y + 14 } else { y })
    }
}

impl Series {
    fn draw(&self, area: &Area, mut path: Vec<(i32, i32)>) -> Outcome<()> {
        path.dedup();
        let colour = COLOURS[self.colour];
        let stroke = colour.stroke_width(3 * PIXEL as u32 / 2);
        match self.mark {
            Mark::Line => area.draw(&PathElement::new(path, stroke))?,
            Mark::Dashed => area.draw(&plotters::element::DashedPathElement::new(
                path,
                6 * PIXEL,
                4 * PIXEL,
                stroke,
            ))?,
            Mark::Dots => {
                let radius = if self.points.len() > 50 { 2 * PIXEL } else { 4 * PIXEL };
                for centre in path {
                    area.draw(&Circle::new(centre, radius, colour.filled()))?;
                }
            }
        }
        Ok(())
    }
}

fn font() -> FontDesc<'static> {
    // The SVG back end divides sizes by 1.24.
    ("sans-serif", 1.24 * f64::from(FONT_PIXELS * PIXEL)).into_font()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn awkward_data_is_drawn_or_refused() {
        let draw = |panel: Panel| Figure::new("", "").panel(panel).svg();
        let gaps = [(1.0, 1e-300), (2.0, f64::NAN), (3.0, -1.0), (4.0, 1e300), (5.0, 1.0)];
        assert!(draw(Panel::new("", "").log_x().log_y().dashed("", gaps)).is_ok());
        assert!(draw(Panel::new("", "").scatter("", [(0.0, 0.0)])).is_ok());
        assert!(draw(Panel::new("", "").line("", [(0.0, f64::NAN)])).is_err());
        assert!(draw(Panel::new("", "").log_y().y_range(0.0, 1.0).line("", gaps)).is_err());
    }
}
