//! What every page shares. The templates escape whatever is put into them.

mod record;

use std::fmt::Display;

use maud::{DOCTYPE, Markup, PreEscaped, html};

pub use record::record;

use crate::serve::Lookup;

pub const STYLESHEET: &str = include_str!("style.css");

#[derive(Clone, Copy)]
pub enum Style<'a> {
    Linked(&'a str),
    /// For a page on port 43, which has no site to load it from.
    Inline(&'a str),
}

pub struct Page<'a> {
    pub settings: &'a Lookup,
    pub title: &'a str,
    pub language: &'a str,
    pub class: &'a str,
    pub style: Style<'a>,
}

impl Page<'_> {
    pub fn render(&self, body: Markup) -> String {
        let page = html! {
            (DOCTYPE)
            html lang=(self.language) {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.title) " · " (self.settings.name) }
                    // Saves browsers a request, which would count against the limits.
                    link rel="icon" href="data:,";
                    @match self.style {
                        Style::Linked(url) => link rel="stylesheet" href=(url);,
                        Style::Inline(own) => style { (PreEscaped(own)) },
                    }
                }
                body class=(self.class) { (body) }
            }
        };
        page.0 + "\n"
    }
}

/// One below another. Each is isolated, so that no text turns the direction of its neighbours.
pub fn stacked(lines: impl IntoIterator<Item = impl Display>) -> Markup {
    html! { @for line in lines { div dir="auto" { (line.to_string()) } } }
}
