//! The one self-contained page of all tables and figures.

use super::report::{HEADINGS, Report, Section, Tally};

const HEAD: &str = r#"<!doctype html>
<html lang="en-GB"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>dynvis: the papers, reproduced</title>
<style>
body { font: 16px/1.45 sans-serif; color: #222; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 3rem; border-bottom: 2px solid #222 }
.table { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-size: 14px }
th, td { text-align: left; padding: .25rem .6rem; border-bottom: 1px solid #ddd }
td:first-child { width: 48% }
.pass td:last-child { color: #17692f }
.FAIL { background: #fde3e0; font-weight: bold }
.not-reproduced td:last-child { color: #a05a00 }
.reported td:last-child, figcaption { color: #555 }
figure { margin: 1.5rem 0 }
svg { display: block; max-width: 100%; height: auto }
</style>
<h1>dynvis: the papers, reproduced</h1>
"#;

pub(super) fn html(reports: &[Report]) -> String {
    let mut page = format!("{HEAD}<p>{}.</p>\n<ul>\n", Tally::of(reports));
    for report in reports {
        let (name, citation) = (escaped(report.name), escaped(report.citation));
        page += &format!("<li><a href=\"#{name}\">{citation}</a>: {}</li>\n", report.tally());
    }
    page += "</ul>\n";
    for report in reports {
        page += &format!("<h2 id=\"{}\">{}</h2>\n", escaped(report.name), escaped(report.citation));
        page.extend(report.sections.iter().map(section));
    }
    page + "</html>\n"
}

fn section(section: &Section) -> String {
    let mut html = element("h3", &section.title);
    html.extend(section.notes.iter().map(|note| element("p", note)));
    if !section.checks.is_empty() {
        html += "<div class=\"table\"><table>\n<tr>";
        html.extend(HEADINGS.map(|heading| element("th", heading)));
        for check in &section.checks {
            html += &format!("</tr>\n<tr class=\"{}\">", check.verdict.name().replace(' ', "-"));
            html.extend(check.cells.iter().map(|cell| element("td", cell)));
            html += &element("td", check.verdict.name());
        }
        html += "</tr>\n</table></div>\n";
    }
    for drawing in &section.drawings {
        let caption = element("figcaption", &drawing.caption);
        html += &format!("<figure>{}{caption}</figure>\n", drawing.svg);
    }
    html
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escaped(text))
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
