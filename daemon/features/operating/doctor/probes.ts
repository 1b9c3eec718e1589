/**
 * What `faliro doctor` and the server agree on.
 *
 *   GET  echo         answers with an `Echo`
 *   POST upload?NAME  adds NAME to `arrived` at the body's first byte, and drops the body
 *   GET  stream       sends one line, and holds the reply open
 */
export const PROBES = '/_admin/doctor/';
export const TICKET_HEADER = 'x-doctor-ticket';

/** A request as the server saw it, and the settings to judge that by. */
export interface Echo {
  arrived: string[];
  address: string;
  viaProxy: boolean;
  scheme: 'http' | 'https';
  isHttp10: boolean;
  /** `Host`, and what a proxy says that it was. */
  hosts: string[];
  hasAuthorization: boolean;
  hasAddressHeader: boolean;
  hasSchemeHeader: boolean;
  addressHeader: string;
  schemeHeader: string;
  prefix: string;
  canonicalUrl: string;
  largestPush: number;
}
