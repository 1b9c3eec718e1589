// What git and hg run in place of `ssh`. It hands their command to the daemon, on the port and with the secret in
// FALIRO_TUNNEL, as a line of JSON. From then on it only passes bytes both ways.
import { connect } from 'node:net';

const [port, secret] = (process.env['FALIRO_TUNNEL'] ?? '').split(' ');
const request = { secret, command: process.argv.at(-1), gitProtocol: process.env['GIT_PROTOCOL'] };
const socket = connect({ host: '127.0.0.1', port: Number(port), noDelay: true });

socket.write(`${JSON.stringify(request)}\n`);
process.stdin.pipe(socket).pipe(process.stdout);
socket.on('error', () => (process.exitCode = 255)).on('close', () => process.stdin.destroy());
