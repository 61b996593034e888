import { type Dispatcher, EnvHttpProxyAgent } from 'undici';
import { CrisolError } from '../../errors.ts';

/** A pool of connections that honours `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`. */
export function openConnections(): Dispatcher {
  try {
    // Many proxies allow a tunnel only to port 443, so plain HTTP is sent to them as it is.
    return new EnvHttpProxyAgent({ proxyTunnel: false });
  } catch {
    // The value may hold a password, so it is not quoted.
    throw new CrisolError('HTTPS_PROXY or HTTP_PROXY is not a URL. Write it as http://HOST:PORT.');
  }
}
