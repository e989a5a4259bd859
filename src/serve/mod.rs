//! The listeners.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use http_body_util::Full;
use hyper::body::Bytes;
use hyper::{Response, StatusCode, header};
use hyper_util::rt::{TokioIo, TokioTimer};
use serde::Deserialize;
use tokio::net::TcpListener;

use crate::support::metrics::Metrics;
use crate::support::runtime::block_on;

/// Adds the measurements of the other workflows. It may block.
pub type Gauges = Arc<dyn Fn() -> Result<Metrics> + Send + Sync>;

#[derive(Clone, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Protocol {
    Metrics,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Listener {
    protocol: Protocol,
    address: SocketAddr,
}

/// Binds every listener, and leaves them answering in the background.
pub fn start(listeners: &[Listener], gauges: &Gauges) -> Result<()> {
    block_on(async {
        for Listener { protocol: Protocol::Metrics, address } in listeners {
            let socket = TcpListener::bind(address)
                .await
                .with_context(|| format!("cannot listen on {address}"))?;
            tracing::info!("listening for metrics on {}", socket.local_addr()?);
            tokio::spawn(accept(socket, gauges.clone()));
        }
        Ok(())
    })
}

async fn accept(socket: TcpListener, gauges: Gauges) {
    loop {
        let Ok((stream, _)) = socket.accept().await else {
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let gauges = gauges.clone();
        let service = hyper::service::service_fn(move |request| {
            answer(request.uri().path().to_owned(), gauges.clone())
        });
        let mut builder = hyper::server::conn::http1::Builder::new();
        tokio::spawn(
            builder.timer(TokioTimer::new()).serve_connection(TokioIo::new(stream), service),
        );
    }
}

async fn answer(path: String, gauges: Gauges) -> Result<Response<Full<Bytes>>, Infallible> {
    let gathered = async { tokio::task::spawn_blocking(move || gauges()).await? };
    let (status, text) = match path.as_str() {
        "/metrics" | "/healthz" => match gathered.await {
            Ok(metrics) if path == "/metrics" => (StatusCode::OK, metrics.to_string()),
            Ok(_) => (StatusCode::OK, "ok\n".to_owned()),
            Err(error) => (StatusCode::SERVICE_UNAVAILABLE, format!("{error:#}\n")),
        },
        _ => (StatusCode::NOT_FOUND, "The paths here are /metrics and /healthz.\n".to_owned()),
    };
    let mut response = Response::new(text.into());
    *response.status_mut() = status;
    response.headers_mut().insert(
        header::CONTENT_TYPE,
        header::HeaderValue::from_static("text/plain; version=0.0.4; charset=utf-8"),
    );
    Ok(response)
}
