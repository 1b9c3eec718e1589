import './app/faliro-app.ts';
