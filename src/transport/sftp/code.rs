//! The error codes of libssh2 and of the SFTP protocol, which the `ssh2` crate leaves unnamed.

use ssh2::ErrorCode::{self, SFTP, Session};

pub const KEY_EXCHANGE: ErrorCode = Session(-5);
pub const TIMEOUT: ErrorCode = Session(-9);
/// An unusable key file, and also the end of a folder's listing.
pub const FILE: ErrorCode = Session(-16);
pub const REFUSED: ErrorCode = Session(-18);
pub const PROTOCOL: ErrorCode = Session(-31);
pub const WRONG_PASSPHRASE: ErrorCode = Session(-48);
/// A failure to send, a timeout, a disconnection, the socket's timeout, a failure to receive.
pub const NETWORK: [ErrorCode; 5] =
    [Session(-7), TIMEOUT, Session(-13), Session(-30), Session(-43)];

pub const NO_SUCH_FILE: ErrorCode = SFTP(2);
pub const PERMISSION_DENIED: ErrorCode = SFTP(3);
pub const FAILURE: ErrorCode = SFTP(4);
pub const NO_CONNECTION: ErrorCode = SFTP(6);
pub const CONNECTION_LOST: ErrorCode = SFTP(7);
pub const UNSUPPORTED: ErrorCode = SFTP(8);
pub const NO_SUCH_PATH: ErrorCode = SFTP(10);
pub const NO_SPACE: ErrorCode = SFTP(14);
pub const QUOTA_EXCEEDED: ErrorCode = SFTP(15);

/// Every status with which a server can refuse a request.
pub fn statuses() -> impl Iterator<Item = ErrorCode> {
    (1..=21).map(SFTP)
}

pub fn is_absent(error: &ssh2::Error) -> bool {
    matches!(error.code(), NO_SUCH_FILE | NO_SUCH_PATH)
}

/// Whether the server answered, so that the connection is still good.
pub fn is_refusal(error: &ssh2::Error) -> bool {
    matches!(error.code(), SFTP(_))
}
