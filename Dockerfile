FROM node:20-bookworm-slim AS dependencies
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
# Scripts are off because `prepare` builds, and neither the sources nor the compiler are here.
# graphql is installed all the same, as a peer dependency.
RUN npm ci --omit=dev --ignore-scripts

FROM node:20-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --include=dev --ignore-scripts
COPY tsconfig.json ./
COPY scripts scripts
COPY src src
RUN npm run build

FROM node:20-bookworm-slim
WORKDIR /app
ENV NODE_ENV=production HOST=0.0.0.0 PORT=4000 KEYSCOPE_DATA_DIR=/data
COPY --from=dependencies /app/node_modules node_modules
COPY --from=build /app/dist dist
# A schema under /app finds `keyscope` through package.json, and its decorator settings in the tsconfig files.
COPY package.json tsconfig.json ./
COPY examples examples
RUN ln -s /app/dist/cli/main.js /usr/local/bin/keyscope && install -d -o node -g node -m 700 /data
# A schema in a package of its own finds `keyscope` here.
RUN ln -s /app /app/node_modules/keyscope
USER node
VOLUME /data
EXPOSE 4000
HEALTHCHECK --interval=10s --timeout=5s --start-period=20s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.PORT}/readyz`).then((answer) => process.exit(answer.ok ? 0 : 1))"]
ENTRYPOINT ["keyscope"]
# For your own schema, copy or mount its folder to /app/api and run: serve --schema api/schema.ts
CMD ["serve", "--config", "examples/shop/keyscope.config.json"]
