/** The lines that cure each fault of a proxy. They agree with the files in systemd/. */
const remedies = {
  upstream: {
    nginx: 'proxy_pass http://127.0.0.1:5000;  (host and port as Faliro listens)',
    Apache: 'ProxyPass / http://127.0.0.1:5000/  (host and port as Faliro listens)',
  },
  version: {
    nginx: 'proxy_http_version 1.1;',
    Apache: 'remove SetEnv force-proxy-request-1.0',
  },
  headerNames: {
    nginx: 'remove proxy_set_header REMOTE_USER, and any like it; X-Forwarded-User names the user',
    Apache: 'remove RequestHeader set REMOTE_USER, and any like it; X-Forwarded-User names the user',
  },
  bodyCap: { nginx: 'client_max_body_size 0;', Apache: 'LimitRequestBody 0' },
  requestBuffering: {
    nginx: 'proxy_request_buffering off; proxy_http_version 1.1;',
    Apache: 'remove SetEnv proxy-sendcl, and request filters such as SecRequestBodyAccess On',
  },
  replyBuffering: {
    nginx: 'proxy_buffering off;  (and no gzip for application/x-git-* or application/mercurial-*)',
    Apache: 'remove output filters that collect, such as SetOutputFilter BUFFER',
  },
  webSocket: {
    nginx:
      'proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $faliro_connection;  (with the map in systemd/nginx.conf)',
    Apache: 'add upgrade=websocket to ProxyPass',
  },
  host: { nginx: 'proxy_set_header Host $http_host;', Apache: 'ProxyPreserveHost On' },
  authorization: {
    nginx: 'remove proxy_set_header Authorization',
    Apache: 'remove RequestHeader unset Authorization',
  },
  address: {
    nginx: 'proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;',
    Apache: 'ProxyAddHeaders On',
  },
  scheme: {
    nginx: 'proxy_set_header X-Forwarded-Proto $scheme;',
    Apache: 'RequestHeader set X-Forwarded-Proto expr=%{REQUEST_SCHEME}',
  },
};

export type Fault = keyof typeof remedies;

/** For the proxy that the `Server` header names, or else for each. */
export function remedyFor(fault: Fault, server: string): string[] {
  const all = Object.entries(remedies[fault]);
  const named = all.filter(([proxy]) => server.toLowerCase().includes(proxy.toLowerCase()));
  return (named.length > 0 ? named : all).map(([proxy, line]) => `${proxy}: ${line}`);
}
