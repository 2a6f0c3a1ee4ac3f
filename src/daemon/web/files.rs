//! The pages, which are built into the binary.

use axum::Router;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS,
};
use axum::response::{IntoResponse, Response};
use axum::routing::get;

/// Each with its route and its type.
type Files = &'static [(&'static str, &'static str, &'static str)];

const HTML: &str = "text/html; charset=utf-8";
const STYLE: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

const COMMON: Files = &[
    ("/style.css", STYLE, include_str!("page/style.css")),
    ("/api.js", SCRIPT, include_str!("page/api.js")),
    ("/camera.js", SCRIPT, include_str!("page/camera.js")),
    ("/dom.js", SCRIPT, include_str!("page/dom.js")),
    ("/pen.js", SCRIPT, include_str!("page/pen.js")),
];

pub const LIVE_PAGE: Files = &[
    ("/", HTML, include_str!("page/index.html")),
    ("/live.css", STYLE, include_str!("page/live.css")),
    ("/main.js", SCRIPT, include_str!("page/main.js")),
    ("/chart.js", SCRIPT, include_str!("page/chart.js")),
    ("/comparison.js", SCRIPT, include_str!("page/comparison.js")),
    (
        "/comparison.css",
        STYLE,
        include_str!("page/comparison.css"),
    ),
    ("/whatif.js", SCRIPT, include_str!("page/whatif.js")),
    ("/crowd.js", SCRIPT, include_str!("page/crowd.js")),
    ("/floors.js", SCRIPT, include_str!("page/floors.js")),
    ("/map.js", SCRIPT, include_str!("page/map.js")),
    ("/panel.js", SCRIPT, include_str!("page/panel.js")),
    ("/player.js", SCRIPT, include_str!("page/player.js")),
    ("/timeline.js", SCRIPT, include_str!("page/timeline.js")),
    ("/trust.js", SCRIPT, include_str!("page/trust.js")),
    ("/words.js", SCRIPT, include_str!("page/words.js")),
    ("/zones.js", SCRIPT, include_str!("page/zones.js")),
];

pub const EDITOR: Files = &[
    ("/", HTML, include_str!("page/edit/index.html")),
    (
        "/edit/style.css",
        STYLE,
        include_str!("page/edit/style.css"),
    ),
    ("/edit/main.js", SCRIPT, include_str!("page/edit/main.js")),
    ("/edit/board.js", SCRIPT, include_str!("page/edit/board.js")),
    (
        "/edit/drawing.js",
        SCRIPT,
        include_str!("page/edit/drawing.js"),
    ),
    (
        "/edit/keeping.js",
        SCRIPT,
        include_str!("page/edit/keeping.js"),
    ),
    ("/edit/lists.js", SCRIPT, include_str!("page/edit/lists.js")),
    ("/edit/marks.js", SCRIPT, include_str!("page/edit/marks.js")),
    ("/edit/tools.js", SCRIPT, include_str!("page/edit/tools.js")),
];

pub fn page<S: Clone + Send + Sync + 'static>(files: Files) -> Router<S> {
    let add = |router: Router<S>, &(path, kind, text): &(_, &'static str, &'static str)| {
        router.route(path, get(async move || ([(CONTENT_TYPE, kind)], text)))
    };
    files.iter().chain(COMMON).fold(Router::new(), add)
}

/// The browser itself then refuses any outside request, and any script that a sensor's name might
/// smuggle in.
pub async fn confine(response: Response) -> impl IntoResponse {
    let policy = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'";
    (
        [
            (CONTENT_SECURITY_POLICY, policy),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (CACHE_CONTROL, "no-store"),
        ],
        response,
    )
}
