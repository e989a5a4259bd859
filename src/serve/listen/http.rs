//! HTTP/1.1, with keep-alive.

use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::{self, HeaderValue};
use hyper::server::conn::http1;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::time::timeout;

use super::connection::ClientConnection;
use super::metrics_endpoint::MetricsEndpoint;
use super::shutdown::{ANSWER_LIMIT, IDLE_LIMIT, QUERY_LIMIT};
use crate::serve::dialect::route;
use crate::serve::dialect::web::{self, Reply};
use crate::serve::error::QueryError;
use crate::store::lookup::LookupError;

const LONGEST_TARGET: usize = 4 << 10;
const LARGEST_HEAD: usize = 16 << 10;
const LARGEST_BODY: usize = 16 << 10;
/// Nothing runs, and nothing loads but styles.
const POLICY: &str =
    "default-src 'none'; img-src data:; base-uri 'none'; form-action 'self'; style-src 'self'";

/// With a `metrics_endpoint` it is the metrics listener.
pub async fn serve(
    connection: &ClientConnection,
    stream: impl AsyncRead + AsyncWrite + Unpin,
    metrics_endpoint: Option<&MetricsEndpoint>,
) -> Result<()> {
    let shutdown = &connection.running.shutdown;
    let is_answered = &AtomicBool::new(false);
    let service = hyper::service::service_fn(|request: Request<Incoming>| async move {
        is_answered.store(false, Ordering::Relaxed);
        let reply = match metrics_endpoint {
            Some(metrics_endpoint) => {
                connection.permit.while_busy(metrics_endpoint.answer(request.uri().path())).await
            }
            None => answer(connection, request).await,
        };
        let mut response = respond(reply);
        if shutdown.has_begun() {
            response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
        } else {
            is_answered.store(true, Ordering::Relaxed);
        }
        Ok::<_, Infallible>(response)
    });
    let mut builder = http1::Builder::new();
    builder
        .max_buf_size(LARGEST_HEAD)
        .keep_alive(!connection.permit.is_overflow)
        .half_close(true)
        .header_read_timeout(None);
    let stopped = async {
        shutdown.after(IDLE_LIMIT).await;
        if !is_answered.load(Ordering::Relaxed) {
            shutdown.after(QUERY_LIMIT).await;
        }
        connection.permit.timed_out(IDLE_LIMIT).await;
    };
    tokio::select! {
        () = stopped => Ok(()),
        served = builder.serve_connection(TokioIo::new(stream), service) => Ok(served?),
        // This covers a client that is slow to read as well as one that is slow to write.
        () = connection.permit.timed_out(connection.timeout()) => Ok(()),
    }
}

async fn answer(connection: &ClientConnection, request: Request<Incoming>) -> Reply {
    let (head, body) = request.into_parts();
    let body = match head.method {
        Method::POST => Some(
            match timeout(connection.timeout() / 2, Limited::new(body, LARGEST_BODY).collect())
                .await
            {
                Ok(Ok(body)) => Ok(body.to_bytes()),
                Ok(Err(error)) if error.is::<LengthLimitError>() => Err(QueryError::TooLarge),
                _ => Err(QueryError::ClientTimeout),
            },
        ),
        _ => None,
    };
    let texts =
        |name| head.headers.get_all(name).into_iter().map(|value| value.to_str().unwrap_or("?"));
    let hops = texts("x-forwarded-for").rev().flat_map(|list| list.rsplit(','));
    let state = connection.running.state();
    let caller = state.service.settings.forwarded(connection.caller(&state), hops);
    let mut context = connection.context(&state, caller);
    let target = head.uri.path_and_query().map_or("", |target| target.as_str());
    let fault = body.as_ref().and_then(|body| body.as_ref().err().copied());
    if let Some(fault) = fault {
        context.refuse(fault);
    } else if target.len() > LONGEST_TARGET {
        context.refuse(QueryError::TooLarge);
    }
    let body = body.map(Result::unwrap_or_default);
    let request = web::Request {
        method: head.method.as_str(),
        path: head.uri.path(),
        query: head.uri.query().unwrap_or_default(),
        accept: &texts("accept").collect::<Vec<_>>().join(","),
        host: head
            .uri
            .authority()
            .map_or_else(|| texts("host").next().unwrap_or_default(), |host| host.as_str()),
        is_cross_site: head.headers.contains_key(header::ORIGIN),
        body: body.as_deref(),
    };
    let reply = tokio::select! {
        biased;
        reply = connection.permit.while_busy(route(&mut context, &request)) => reply,
        () = connection.running.shutdown.after(ANSWER_LIMIT) => {
            context.refuse(QueryError::Database(LookupError::Slow));
            route(&mut context, &request).await
        }
    };
    let http = Some((head.method.as_str(), reply.status()));
    match body {
        Some(body) => context.end(&format!("{target} {}", String::from_utf8_lossy(&body)), http),
        None => context.end(target, http),
    }
    reply
}

fn respond(reply: Reply) -> Response<Full<Bytes>> {
    let status = reply.status();
    let mut response = Response::new(reply.body.into());
    *response.status_mut() =
        StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let widened = reply
        .style_origin
        .and_then(|origin| HeaderValue::try_from(format!("{POLICY} {origin}")).ok());
    let fixed = |text| Some(HeaderValue::from_static(text));
    let if_preflight = |text| if reply.is_preflight { fixed(text) } else { None };
    let headers = [
        (header::CONTENT_TYPE, fixed(reply.media)),
        (header::CONTENT_SECURITY_POLICY, widened.or(fixed(POLICY))),
        (header::X_CONTENT_TYPE_OPTIONS, fixed("nosniff")),
        (header::REFERRER_POLICY, fixed("no-referrer")),
        // An answer depends on who asks, so no cache may keep it for another.
        (
            header::CACHE_CONTROL,
            fixed(if reply.media.starts_with("text/css") { "max-age=3600" } else { "no-store" }),
        ),
        (
            header::ACCESS_CONTROL_ALLOW_ORIGIN,
            if reply.media == web::RDAP { fixed("*") } else { None },
        ),
        (header::ACCESS_CONTROL_ALLOW_METHODS, if_preflight("GET, HEAD")),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, if_preflight("*")),
        (header::ACCESS_CONTROL_MAX_AGE, if_preflight("86400")),
        (header::ALLOW, reply.allow.and_then(fixed)),
        (header::RETRY_AFTER, reply.fault.and_then(QueryError::retry_after).map(HeaderValue::from)),
    ];
    response
        .headers_mut()
        .extend(headers.into_iter().filter_map(|(name, value)| Some((name, value?))));
    response
}
