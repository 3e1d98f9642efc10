//! The HTML around the plots.

use super::view;

const STYLE: &str = "\
body{font:15px/1.5 system-ui,sans-serif;color:#1c1c1c;background:#fff;max-width:1120px;margin:2em auto;padding:0 1em}\
h1{font-size:1.5em;margin-bottom:0}h2{font-size:1.15em;margin:1.8em 0 0;border-bottom:1px solid #ddd}\
p{margin:.5em 0;overflow-wrap:anywhere}\
.plots{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(420px,100%),1fr));gap:1em 2em}\
.plots.small{grid-template-columns:repeat(auto-fill,minmax(min(330px,100%),1fr));gap:1em}\
figure{margin:0}.frame{grid-column:1/-1;overflow-x:auto}.frame svg{max-height:620px}svg{width:100%;height:auto}figcaption{font-size:.9em}\
figcaption span{margin-left:.9em;white-space:nowrap;display:inline-block}\
figcaption i{display:inline-block;width:.8em;height:.8em;margin-right:.3em}\
.warning{background:#fff4e0;border-left:4px solid #d55e00;padding:.5em .8em}\
table{border-collapse:collapse;margin:.8em 0}td,th{padding:.1em 1.2em .1em 0}td+td,th+th{text-align:right;white-space:nowrap}";

/// `eval` replaces what lies between these two.
const ERRORS: [&str; 2] = ["<!-- errors -->", "<!-- end of errors -->"];

/// Makes any text safe between tags and in attributes.
pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// A heading, a sentence and figures; nothing if there are no figures.
pub fn section(title: &str, sentence: &str, class: &str, figures: &str) -> String {
    if figures.is_empty() {
        return String::new();
    }
    format!(
        "<h2>{title}</h2>\n<p>{}</p>\n<div class=\"plots {class}\">\n{figures}</div>\n",
        escape(sentence)
    )
}

pub fn page(title: &str, summary: &str, warnings: &[String], sections: &str) -> String {
    let warning =
        |text: &String| format!("<p class=\"warning\"><b>Warning:</b> {}</p>\n", escape(text));
    let (title, summary, [open, close]) = (escape(title), escape(summary), ERRORS);
    let warnings: String = warnings.iter().map(warning).collect();
    // The browser may fetch nothing, and run no script but the view's.
    let policy = format!(
        "default-src 'none'; script-src '{}'; style-src 'unsafe-inline'; img-src data:; \
         base-uri 'none'; form-action 'none'",
        view::SCRIPT_HASH
    );
    let style = [STYLE, view::STYLE].concat();
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{policy}\">\n\
         <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n\
         <title>{title}</title>\n<style>{style}</style>\n\
         <h1>{title}</h1>\n<p>{summary}</p>\n{warnings}{sections}{open}{close}\n</html>\n"
    )
}

/// `page` with `errors` as its section on errors, if it is a page of ours.
pub fn with_errors(page: &str, errors: &str) -> Option<String> {
    let [open, close] = ERRORS;
    let (before, rest) = page.split_once(open)?;
    Some(format!("{before}{open}{errors}{close}{}", rest.split_once(close)?.1))
}
