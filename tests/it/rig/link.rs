//! A network link to a server on loopback, which a test can bring to a standstill.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

pub struct Link {
    pub address: SocketAddr,
    state: Arc<State>,
}

struct State {
    /// How many more bytes may come from the server.
    allowance: AtomicUsize,
    is_closed: AtomicBool,
}

impl Link {
    /// Leads from a free port to the server's.
    pub fn to(server: u16) -> Self {
        Self::at((Ipv4Addr::LOCALHOST, 0).into(), server)
    }

    pub fn at(address: SocketAddr, server: u16) -> Self {
        let listener = TcpListener::bind(address).unwrap();
        let state = State { allowance: usize::MAX.into(), is_closed: false.into() };
        let link = Self { address: listener.local_addr().unwrap(), state: Arc::new(state) };
        let state = link.state.clone();
        thread::spawn(move || {
            for client in
                listener.incoming().flatten().take_while(|_| !state.is_closed.load(SeqCst))
            {
                let state = state.clone();
                thread::spawn(move || relay(&client, server, &state));
            }
        });
        link
    }

    /// Lets about that many more bytes come from the server. Connections stay open after them.
    pub fn allow(&self, bytes: usize) {
        self.state.allowance.store(bytes, SeqCst);
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.state.is_closed.store(true, SeqCst);
        let _ = TcpStream::connect(self.address);
    }
}

fn relay(mut client: &TcpStream, server: u16, state: &State) -> io::Result<()> {
    let server = TcpStream::connect((Ipv4Addr::LOCALHOST, server))?;
    let mut requests = client.try_clone()?;
    let mut to_server = server.try_clone()?;
    client.set_nodelay(true)?;
    server.set_nodelay(true)?;
    thread::spawn(move || {
        let _ = io::copy(&mut requests, &mut to_server);
        to_server.shutdown(Shutdown::Both)
    });
    let mut buffer = [0; 8192];
    loop {
        let length = (&server).read(&mut buffer)?;
        let spend = |left: usize| left.checked_sub(length);
        while state.allowance.fetch_update(SeqCst, SeqCst, spend).is_err() {
            if state.is_closed.load(SeqCst) {
                return client.shutdown(Shutdown::Both);
            }
            thread::sleep(Duration::from_millis(10));
        }
        if length == 0 {
            return client.shutdown(Shutdown::Both);
        }
        client.write_all(&buffer[..length])?;
    }
}
