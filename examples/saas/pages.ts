import type { Account } from './accounts.js';

const escape = (text: string): string =>
  text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

const page = (body: string): string => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Reports</title>
<style>body { max-width: 24rem; margin: 4rem auto; padding: 0 1rem; font: 1rem/1.5 system-ui } label { display: block } form, label { margin: 1rem 0 }</style>
<h1>Reports</h1>
${body}`;

export const signInPage = (problem = ''): string =>
  page(`<form method="post" action="/sign-in">
  <p role="alert">${escape(problem)}</p>
  <label>Login <input name="login" autocomplete="username"></label>
  <label>Password <input name="password" type="password" autocomplete="current-password"></label>
  <button>Sign in</button>
</form>`);

export const homePage = ({ login }: Account, plan: string): string =>
  page(`<p>You are ${escape(login)}, on the ${escape(plan)} plan.</p>
<p><a href="/portal">Manage API keys</a></p>
${plan === 'pro' ? '' : '<form method="post" action="/upgrade"><button>Upgrade to pro</button></form>'}
<form method="post" action="/sign-out"><button>Sign out</button></form>`);
