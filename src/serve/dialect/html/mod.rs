//! What every page shares. The templates escape whatever is put into them.

mod record;
mod search;
mod statuses;

use std::fmt::Display;

use maud::{DOCTYPE, Markup, PreEscaped, html};

pub use record::record;
pub use search::search;

use crate::serve::context::QueryContext;

/// Where a page's stylesheet comes from.
#[derive(Clone, Copy)]
pub enum Style<'a> {
    Ours,
    /// The client's, by its URL.
    Theirs(&'a str),
    /// For a page on port 43, which has no site to load anything from or to search.
    Inline,
}

/// The frame around a page's content.
pub struct Page<'a> {
    pub context: &'a QueryContext<'a>,
    pub title: &'a str,
    pub language: &'a str,
    pub class: &'a str,
    pub style: Style<'a>,
    /// What the search box holds.
    pub query: &'a str,
}

impl Page<'_> {
    pub fn render(&self, body: Markup) -> String {
        let name = &self.context.settings().name;
        let base = &self.context.listener.base_path;
        let page = html! {
            (DOCTYPE)
            html lang=(self.language) {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.title) " · " (name) }
                    // Saves browsers a request, which would count against the limits.
                    link rel="icon" href="data:,";
                    @match self.style {
                        Style::Ours => link rel="stylesheet" href={ (base) "/style.css" };,
                        Style::Theirs(url) => link rel="stylesheet" href=(url);,
                        Style::Inline => style { (PreEscaped(&self.context.service.stylesheet)) },
                    }
                }
                body class=(self.class) {
                    @if matches!(self.style, Style::Ours) { (self.header(name, base)) }
                    (body)
                }
            }
        };
        page.0 + "\n"
    }

    fn header(&self, name: &str, base: &str) -> Markup {
        html! { header lang="en" {
            a.registry href={ (base) "/" } { (name) }
            form role="search" action={ (base) "/" } {
                label for="q" { "Domain, name server, IP address or registrar" }
                div {
                    input #q type="search" name="q" value=(self.query) required maxlength="1000" autocapitalize="none"
                        autocomplete="off" spellcheck="false" autofocus[self.class == "front"];
                    button { "Look up" }
                }
            }
        } }
    }
}

/// A page of our own, in English, with the terms below it.
fn page(context: &QueryContext, title: &str, class: &str, query: &str, content: Markup) -> String {
    let settings = context.settings();
    Page { context, title, language: "en", class, style: Style::Ours, query }.render(html! {
        main {
            (content)
            @if let Some(notice) = context.copy_notice() { p.note { (notice) } }
        }
        footer #terms {
            @for paragraph in settings.terms.split("\n\n") { p { (paragraph) } }
            @if let Some(url) = &settings.terms_url { p { a href=(url) { "Terms of use" } } }
        }
    })
}

/// One below another. Each is isolated, so that no text turns the direction of its neighbours.
pub fn stacked(lines: impl IntoIterator<Item = impl Display>) -> Markup {
    html! { @for line in lines { div dir="auto" { (line.to_string()) } } }
}
